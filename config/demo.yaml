# What `make run` shows: the recommended model on simulated data, with an invented map, provinces and deprivation score.
# Its paths start from the top of a checkout. README.md in this folder lists every key.

name: simulated # outputs go to results/simulated/

data:
  format: simulated
  prefectures: 12
  years: [2004, 2023]
  causes: cause # six simulated causes of death
  groups: resources/demo/groups.csv
  neighbours: resources/demo/map.geojson
  covariates: resources/demo/covariates.csv

# The recommended model, and no change as a check.
models: [coherent, naive]

# Each model, sex, origin and horizon is one job: 12 here.
backtest:
  test_years: 2
  horizon: 2

intervals:
  methods: [paths]
  levels: [0.8, 0.95]

forecast:
  horizon: 20 # years beyond the data
  variants:
    faster: {extra_improvement: 0.005}
    slower: {extra_improvement: -0.005}

indicators:
  baseline_until: 2019 # for excess deaths, of which these data have none but by chance
  gradient: deprivation
  cause_sets:
    three diseases: [circulatory, neoplasms, respiratory]

report:
  map: resources/demo/map.geojson
