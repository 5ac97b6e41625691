version: 1
river: {network: network.nc}
correction: {method: three_quantile, factors: factors.nc, timing: true}
ocean: {grid: ocean.nc}
run: {restart_in: restart.nc}
