version: 1
river: {network: network.nc}
correction: {method: three_quantile, factors: auto.nc, factor_from: daily_mean}
ocean: {mapping: weights.nc, units: kg m-2 s-1}
run: {restart_in: restart.nc}
