# SLURM, through the official executor plugin. Name your account and partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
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
