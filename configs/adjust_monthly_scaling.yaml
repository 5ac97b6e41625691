# Bring every month of a reanalysis to the observed precipitation, and carry the record on to the present.
# `hdplugin demo demo` writes the synthetic inputs; then: hdplugin adjust configs/adjust_monthly_scaling.yaml
adjust:
  method: monthly_scaling
  input:                                # each month comes from the first that has all of it
    - ../demo/upstream/reanalysis.nc
    - ../demo/upstream/operational.nc
  reference:                            # likewise; their variable `wet` limits the wet days
    - ../demo/upstream/observed.nc
    - ../demo/upstream/first_guess.nc
  variable: pr
  output: ../demo/upstream/pr_scaled.nc # a second run rewrites only the months that changed
