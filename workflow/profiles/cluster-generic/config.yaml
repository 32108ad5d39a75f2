# Any scheduler with a submit command. This one is for PBS: pass your own with --cluster-generic-submit-cmd.
# Without --cluster-generic-status-cmd, a job that the scheduler kills is waited for until you interrupt the run.
executor: cluster-generic
cluster-generic-submit-cmd: "qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=0:{resources.runtime}:00"
jobs: 50
local-cores: 2
latency-wait: 60

# Small jobs travel together, so that the study of the paper's size is a few dozen submissions.
cores: 2 # of one submission
groups:
  forecast_factors: curves
  build_curves: curves
  evaluate: cells
  forecast_years: outlook
  forecast_life_expectancy: life
  draw_figure: figures
group-components:
  cells: 60
  outlook: 3
  life: 6
  figures: 20
