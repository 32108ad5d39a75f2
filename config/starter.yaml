# A mortflow study. As it stands it runs on simulated data: replace the `data` section with your own.
#   mortflow run --cores 1 -- ingest    checks the data and prints what was read
#   mortflow run --cores 2              runs the study

name: study # outputs go to results/study/

data:
  format: simulated
  prefectures: 8

# One row for each region, sex, year and age, with deaths and exposures, or rates (CSV, TSV or xlsx):
# data:
#   format: table # or netcdf; hmd for a folder in the Human Mortality Database's layout; jmd to download Japan
#   path: mortality.csv
#   years: [1971, 2020] # leave out for all the years that every region has
#   max_age: 95 # 95 and over form one group
#   causes: cause # the column with causes of death
#   merge: changes.csv # old, new: regions that were renamed or merged
#   neighbours: counties.geojson # outlines, or a table with region and neighbour
#   covariates: areas.csv # a region column, then numbers such as deprivation

smoothing:
  method: auto # poisson where there are counts, else spline. `none` for rates that are already smooth

# Also: ensemble, national-ratio, lee-carter, li-lee, poisson-lee-carter, cbd, and more.
models: [coherent, twa-owa-ffm, naive]
forecasters: [ets] # also arima, rwd

# Without these sizes, they fit the data's length.
# backtest:
#   test_years: 10 # the last years, on which the models are scored
#   horizon: 10 # at most test_years

intervals:
  methods: [paths] # also adaptive, split-sd, split-quantile, sequential, sequential-constant
  levels: [0.8, 0.95]

forecast:
  horizon: 10 # years beyond the data

# Few large jobs, which is fastest on one machine. 1 and 1 give a file for each origin and horizon.
batch:
  origins: all
  horizons: all
