# Scale runoff and drainage, by year and sub-catchment, until the routed flow has the volume of 27 gauges.
# `hdplugin demo demo` writes the synthetic inputs; then: hdplugin adjust configs/adjust_assimilate.yaml
river:
  network: ../demo/upstream/hdpara.nc
adjust:
  method: assimilate
  input: ../demo/upstream/runoff.nc      # runoff and drainage on the river grid
  reference: ../demo/upstream/gauges.nc  # any gauge files, as for `hdplugin fit`
  variable: runoff
  output: ../demo/upstream/runoff_assimilated.nc
