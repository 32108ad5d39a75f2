# Simulated data of the paper's size: 47 prefectures, 10 test years, 10 horizons. The benchmark times this study.
name: simulated-paper-size
data:
  format: simulated
  prefectures: 47
  years: [1975, 2023]
smoothing:
  method: spline
intervals:
  levels: [0.95]
