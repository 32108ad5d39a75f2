# The fastest way on one machine: one evaluate job for each model, forecaster and sex. The numbers are the same.
# --config on the command line replaces this entry, so repeat it there.
config:
  - "batch={origins: all, horizons: all}"
