"""The step and the replay with `keep_change`, `timing` and `balance`, against the same without."""

import statistics
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from hdplugin import Plugin
from hdplugin.demo.weather import daily_flow

from .fit import write_gauges
from .inputs import discharge, network_of, setup
from .measure import Figure, median_seconds, run_hdplugin

SETTINGS = """\
river: {{network: network.nc}}
correction: {{factors: stateful.nc{options}}}
ocean: {{grid: ocean.nc}}
run: {{summary: false, step_seconds: 86400}}
fit: {{simulated: {file}, observed: "{gauges}/*.csv", output: stateful.nc, transfer_radius_km: 20000}}
replay: {{input: {file}, output: inflow.nc}}
"""


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size = "small" if quick else "European"
    base = setup(folder, size)
    network, files, gauges = network_of(base), discharge(base, 1), base.with_name("gauges_state")
    if not (gauges / "stations.csv").exists():
        write_gauges(gauges, network, files, 20)
    configs = [base.with_name("stateful.yaml"), base.with_name("stateless.yaml")]
    for config, options in zip(configs, (", keep_change: true, timing: true, balance: global", ""), strict=True):
        config.write_text(SETTINGS.format(options=options, file=files[0].name, gauges=gauges.name))
    run_hdplugin("fit", configs[0])

    fields = cycle(list(daily_flow(network, 4)))
    stateful, stateless = map(Plugin.from_config, configs)
    out = np.zeros_like(stateless.step(next(fields)))
    steps = [lambda: stateful.step(next(fields), out=out), lambda: stateless.step(next(fields), out=out)]
    slow, fast = median_seconds(steps, rounds=31, repeat=20)
    if not stateful.budget().stored:
        raise RuntimeError("the fit gave no timing, so the store was not measured")
    yield Figure(f"{size}: step with all three / without", slow / fast, f"{1e6 * slow:.0f} us, {1e6 * fast:.0f} us", 2)

    times = [[run_hdplugin("replay", config)[0] for config in configs] for _ in range(1 if quick else 5)]
    slow, fast = map(statistics.median, zip(*times, strict=True))
    yield Figure(f"{size}: replay of a year with all three / without", slow / fast, f"{slow:.2f} s, {fast:.2f} s", 1.3)
