# Remove the drift of seasonal temperature forecasts and bring them to a finer grid.
# `hdplugin demo demo` writes the synthetic inputs; then: hdplugin adjust configs/adjust_bcsd.yaml
adjust:
  method: bcsd
  input: ../demo/upstream/forecasts.nc        # (issue, member, lead, lat, lon)
  reference: ../demo/upstream/temperature.nc  # daily, on the finer grid
  variable: tas                               # tasmin and tasmax come along
  fit_years: [2001, 2012]                     # the later years are corrected too, and scored apart
  output: ../demo/upstream/forecasts_bcsd.nc
