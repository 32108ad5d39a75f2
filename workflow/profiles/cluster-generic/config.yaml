# Any scheduler with a submit command. This one is for PBS: pass your own with --cluster-generic-submit-cmd.
# The scripts beside this file follow and cancel jobs under SLURM, PBS, Grid Engine and LSF.
executor: cluster-generic
cluster-generic-submit-cmd: "qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=0:{resources.runtime}:00"
cluster-generic-status-cmd: 'sh "$MORTFLOW_HOME/workflow/profiles/cluster-generic/status"'
cluster-generic-cancel-cmd: cancel
jobs: 50
local-cores: 2
latency-wait: 60

# One evaluate job for each model, forecaster and sex. Grouping the cells would not do: a cluster starts a new
# Snakemake for each member of a group. --config on the command line replaces this entry, so repeat it there.
config:
  - "batch={origins: all, horizons: all}"

# Other small jobs travel together, and run one after another.
cores: 1 # of one submission
groups:
  forecast_factors: curves
  build_curves: curves
  forecast_years: outlook
  summarise_forecast: summaries
  finish_forecast: summaries
  forecast_totals: totals
  tabulate_forecast: tables
  complete_forecast: tables
  forecast_life_expectancy: life
group-components:
  outlook: 6
  summaries: 6
  life: 6
  totals: 6
  tables: 6
