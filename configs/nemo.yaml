# Runoff files for NEMO, spread and capped:  hdplugin replay configs/nemo.yaml
river:
  network: ../demo/network.nc
correction:
  factors: ../demo/factors.nc
ocean:
  grid: ../demo/ocean_mask.nc        # NEMO's domain_cfg.nc, which has the model's own cell areas
  min_sea_cells: 20                  # keep rivers out of lakes
  spread_radius_km: 25
  max_flux: 0.002                    # kg m-2 s-1
replay:
  input: ../demo/meanflow_*.nc
  output: ../demo/out/runoff.nc      # gives runoff_y2001.nc, ...
  format: nemo                       # or mom6, roms, croco, mitgcm, fesom, icon, hd
