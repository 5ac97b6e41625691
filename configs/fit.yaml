# Fit factors from gauges and a past run, and score them:
#   hdplugin fit configs/fit.yaml
#   hdplugin evaluate configs/fit.yaml
river:
  network: ../demo/network.nc        # HD's hdpara.nc
correction:
  method: auto                       # three_quantile is the default, and what HD itself applies
gauges:
  stations: ../demo/stations.csv     # id, lon, lat, area; not needed if the gauge files say where they are
fit:
  simulated: ../demo/meanflow_*.nc   # uncorrected, daily or finer
  observed: ../demo/gauges.csv       # a path, a glob or a list
  output: ../demo/out/factors_auto.nc
  start: 2001-01-01
  end: 2003-12-31
  factor_limits: [0.2, 5]
evaluate:
  output: ../demo/out/evaluation
