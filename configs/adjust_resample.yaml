# Draw members of a warm-biased ensemble so that its summer temperature is distributed as observed.
# `hdplugin demo demo` writes the synthetic inputs; then: hdplugin adjust configs/adjust_resample.yaml
adjust:
  method: resample
  input: ../demo/upstream/ensemble.nc  # all its variables go along with a member
  reference: ../demo/upstream/regional_temperature.nc
  variable: tas
  months: [6, 7, 8]
  seed: 1
  output: ../demo/upstream/ensemble_resampled.nc
