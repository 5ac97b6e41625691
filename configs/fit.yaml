# Fit factors from gauges and a past run:  hdplugin fit fit.yaml
river:
  network: hdpara.nc
correction:
  method: auto                 # three_quantile is the default, and what HD itself applies
  factors: factors.nc          # read by `replay` and the coupled run
gauges:
  stations: stations.csv       # id, lon, lat, area_km2; not needed if the gauge files say where they are
fit:
  simulated: hd_meanflow_*.nc  # uncorrected, daily or finer
  observed: gauges/*
  output: factors.nc
  start: 1979-01-01
  end: 2014-12-31
  factor_limits: [0.2, 5]
