# For a coupled run with sub-daily steps. Validate it with:  hdplugin check configs/coupled.yaml
enabled: true                        # false: no correction, the remap still runs
river:
  network: ../demo/network.nc
correction:
  factors: ../demo/factors.nc
  factor_from: daily_mean            # the thresholds describe daily flow
ocean:
  grid: ../demo/ocean_mask.nc
  units: kg m-2 s-1
basins:                              # optional: splits the budget
  west: {box: [2, 8, 52, 60]}        # west, east, south, north
run:
  step_seconds: 3600                 # needed only if the host passes no time
  budget_every: 720
  max_unlinked_share: 0.2            # stop if more is not delivered
  restart_out: ../demo/out/restart.nc   # the next job names it as restart_in
