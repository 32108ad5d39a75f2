# The demo: a small study of simulated data. It is read only when no other config is given.
# README.md in this folder lists every key.

name: demo # outputs go to results/demo/

data:
  format: simulated # or table, netcdf, hmd, jmd: see docs/data.md
  prefectures: 12
  years: [1975, 2023]
  max_age: 95 # 95 and over form one group

# The paper's three models, two baselines, and one of mortflow's own.
models: [twa-owa-ffm, twa-ffm, twa-mfts, naive, lee-carter, ensemble]
forecasters: [ets, arima]

backtest:
  protocol: strict # nothing after a forecast's origin touches it
  test_years: 5
  horizon: 5

intervals:
  # The paper's four methods, and one of mortflow's own.
  methods: [split-sd, split-quantile, sequential, sequential-constant, adaptive]
  levels: [0.8, 0.95]

forecast:
  horizon: 10 # years beyond the data
