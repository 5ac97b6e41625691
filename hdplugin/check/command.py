"""``hdplugin check``: validate a set-up before a job is queued."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .. import __version__
from ..arrays import Ints
from ..config import Config
from ..config.replay import ReplayOfJob
from ..errors import warn
from ..files.output import check_writable
from ..kernels import announce_fallback, kernel_name
from ..remap.links import Links
from ..remap.undelivered import LARGE_SHARE, Undelivered
from ..replay.job import prepare
from ..result import Result, Table
from ..rivers.network.reader import read_config_network
from ..rivers.network.river_network import RiverNetwork
from ..step.parallel import Group
from ..step.restart import check_restarts
from ..step.setup import Setup, read_setup
from ..step.stepper import Stepper
from .before_fit import PlacedGauges, awaits_fit, check_gauges
from .link_lists import LinkLists
from .links_file import check_links_name, write_links
from .names import warn_of_unplaced_names
from .placement import placement_faults
from .rivers import river_table
from .trial import Trial, run_trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .map.scene import Scene

LISTED = 10  # rivers in each list, without --all
_SECTIONS = ("river", "correction", "ocean", "replay", "run", "gauges", "fit")  # whose inputs no output may replace


@dataclass(frozen=True, eq=False)
class Findings:
    """All that the text, the table and the maps are made from."""

    setup: Setup
    trial: Trial | None  # None without discharge
    gauges: PlacedGauges | None  # only before the fit
    undelivered: Undelivered
    links: Links | None  # None without an ocean
    rivers: Table
    sites: Ints  # of the rows of `rivers`, as `links` counts them
    restart_lines: list[str]


def run(config: Config, plot: Path | None, everything: bool, links: Path | None = None) -> Result:
    """Check ``config``. ``everything`` lists all rivers, ``plot`` names a map and ``links`` a table to write."""
    inputs = config.inputs(*_SECTIONS)
    if plot:
        from .map.output import check_map_name, write_map  # matplotlib is slow to import

        config.require("ocean")
        check_map_name(plot)
        check_writable(plot, inputs)
    if links:
        check_links_name(links)
        check_writable(links, inputs)
    announce_fallback()
    found = _examine(config, everything)
    lines = _report(found, None if everything else LISTED)
    verdict = _verdict(found)
    if links:
        write_links(links, found.rivers, inputs)
        lines.append(f"Wrote {links}")
    if plot:
        write_map(plot, _scene(found), inputs)
        lines.append(f"Drew {plot}")
    return Result(
        "\n".join([*lines, verdict]),
        files=tuple(path for path in (plot, links) if path),
        rivers=found.rivers,
        gauges=found.gauges.table if found.gauges else None,
        draw=partial(_figure, found) if found.setup.mapping else None,
    )


def _examine(config: Config, everything: bool) -> Findings:
    network = read_config_network(config)
    gauges = None
    if awaits_fit(config):
        gauges = check_gauges(config, network, everything)
        config = dataclasses.replace(config, enabled=False)
    trial = _try_replay(config, network)
    setup = trial.job.setup if trial else read_setup(config, network)
    restart_lines = []
    if gauges is None:  # a restart holds the state of a correction, which needs its factors
        Stepper(setup, Group())  # refuses what a run would at its start
        restart_lines = check_restarts(setup)
    warn_of_unplaced_names(setup)
    lost = trial.summary.lost if trial else None
    undelivered = Undelivered(setup.config, setup.network, setup.mapping, lost, dry=everything)
    links = Links(setup.config, setup.network, setup.mapping) if setup.mapping else None
    rivers, sites = river_table(setup, links, trial)
    return Findings(setup, trial, gauges, undelivered, links, rivers, sites, restart_lines)


def _try_replay(config: Config, network: RiverNetwork) -> Trial | None:
    if config.replay is None:
        return None
    files = config.replay.input
    if not any(files.matches(pattern) for pattern in files.patterns):  # as before a coupled run
        is_expected = config.run.strict and isinstance(config.replay, ReplayOfJob)  # a job is checked before it runs
        if not is_expected:
            warn(f"{config.path}: no file matches replay.input yet, so the replay was not checked.")
        return None
    return run_trial(prepare(config, thorough=True, network=network))


def _report(found: Findings, limit: int | None) -> list[str]:
    lines = [f"hdplugin {__version__}, {kernel_name()} kernel", found.setup.summary(rivers=False)]
    lines += found.restart_lines
    if found.gauges:
        lines += found.gauges.lines
    if found.links:
        flow = found.trial.corrected if found.trial else None
        lines += LinkLists(found.setup, found.links, flow, limit).lines()
    if found.trial:
        lines += found.trial.lines()
    lines += found.undelivered.lines(limit)
    if len(found.undelivered.listed(limit)) < len(found.undelivered.cells):
        lines.append("  ... --all lists the rest")
    return lines


def _verdict(found: Findings) -> str:
    """The last lines. Warns of a large loss at the coast."""
    faults = []
    delivered = found.trial.delivered if found.trial else None
    loss = found.undelivered.warning(delivered)
    if loss:
        warn(loss)
        faults.append(
            f"drops {100 * found.undelivered.coastal_share(delivered):.1f} % of its rivers near its own coast"
        )
    faults += placement_faults(found.setup, found.links, found.trial)
    left_out = found.trial.job.left_out if found.trial else None
    if left_out and left_out.share > LARGE_SHARE:
        faults.append(f"has no discharge for {100 * left_out.share:.1f} % of its rivers, outside the window")
    if found.gauges and found.gauges.table is None:
        faults.append("has no gauge that can be used")
    verdict = (
        f"The set-up runs, but it {', and '.join(faults)}. See the warnings." if faults else "The set-up is valid."
    )
    if found.gauges:
        return f"The factors do not exist yet, so all flows are uncorrected. `hdplugin fit` writes them.\n{verdict}"
    return verdict


def _scene(found: Findings) -> Scene:
    from .map.scene import Scene

    assert found.links
    return Scene(found.setup, found.links, found.rivers, found.sites, found.trial.peak_flux if found.trial else None)


def _figure(found: Findings) -> Figure:
    from .map.picture import picture

    return picture(_scene(found))
