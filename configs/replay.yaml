# Correct stored discharge and put it on the ocean grid:  hdplugin replay configs/replay.yaml
# These examples run on the synthetic files of `make demo`. Paths are relative to this file.
river:
  network: ../demo/network.nc        # HD's hdpara.nc
  sinks: to_mouths                   # drop | to_mouths | to_sea
correction:
  method: three_quantile
  factors: ../demo/factors.nc        # HD's parameter file, or the output of `hdplugin fit`
ocean:
  grid: ../demo/ocean_mask.nc        # or  mapping: hdcouple.nc
  search_radius_km: 50
replay:
  input: ../demo/meanflow_*.nc       # a path, a glob or a list
  output: ../demo/out/inflow_{year}.nc
  corrected_output: ../demo/out/bcflow_{year}.nc   # optional: on the river grid too
