# The paper's study, on the 47 prefectures of the Japanese Mortality Database (JMD).
# The first run downloads 94 files into resources/jmd/, and prints the citation that the JMD requires.
name: japan
data:
  format: jmd
  years: [1975, 2023]
  max_age: 95
  # For an archived release:
  # base_url: https://www.ipss.go.jp/p-toukei/JMD_005_001
smoothing:
  method: spline
models: [twa-owa-ffm, twa-ffm, twa-mfts]
forecasters: [ets, arima]
backtest:
  protocol: strict # the paper's tables used `published`, which looks ahead
  test_years: 10
  validation_years: 11
  horizon: 10
intervals:
  methods: [split-sd, split-quantile, sequential, sequential-constant]
  levels: [0.8, 0.95]
report:
  prefectures: [Okinawa, Tokyo]
