version: 1
river: {network: ../version_1/network.nc}
correction: {method: auto, factors: factors.nc, timing: true, keep_change: true, factor_from: daily_mean}
ocean: {mapping: ../version_1/weights.nc}
run: {restart_in: restart.nc}
