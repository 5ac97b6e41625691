"""Scaling the ungauged mouths of a basin so that its mean inflow meets a known one."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..config.basins import Basin
from ..correction.volume import Volumes
from ..errors import HdPluginError, warn
from ..gauges.pairs import Pairs
from ..phrases import counted
from ..remap.basins import members
from ..rivers.network.drainage import name_largest
from .delivered import mouth_means

MET = 0.005  # of the reference: a basin that cannot be scaled is accepted if it is this near
USUAL_SCALES = (0.5, 2.0)  # beyond these, a wrong outline, unit or coverage is likelier than such a bias
_EXACT = 1e-6  # of the reference
_ROUNDS = 8  # one is enough, unless fit.factor_limits hold some mouths back


@dataclass(frozen=True, eq=False)
class MatchedBasin:
    """Flows are means in m3/s under the fitted method."""

    name: str
    reference: float
    scaled: Bools  # (mouth,)
    before: float  # the flow of the scaled mouths
    after: float

    def __str__(self) -> str:
        if not self.scaled.any():
            return f"basin {self.name}: meets its reference of {self.reference:,.1f} m3/s as it is"
        mouths = counted(int(self.scaled.sum()), "ungauged mouth")
        return (
            f"basin {self.name}: {mouths} scaled by {self.after / self.before:.3f}, from {self.before:,.1f} to "
            f"{self.after:,.1f} m3/s, to meet its reference of {self.reference:,.1f} m3/s"
        )


def match_basins(
    pairs: Pairs, basins: dict[str, Basin], volumes: Volumes, gauged: Bools, known: Bools
) -> list[MatchedBasin]:
    """Scale the factors in ``volumes`` for each of ``basins`` that asks for it.

    ``gauged`` and ``known`` (mouth,) mark the mouths that have a gauge, and values in the run. The basin with the
    fewest mouths goes first, and its mouths then stay as they are. So a basin around it scales only its other ones.
    """
    asking = {name: basin for name, basin in basins.items() if basin.match}
    if not asking:
        return []
    network = pairs.network
    held = dict(zip(asking, members(list(asking.values()), *network.position(network.mouths)), strict=False))
    matched: list[MatchedBasin] = []
    fixed = gauged.copy()
    for name in sorted(asking, key=lambda name: np.count_nonzero(held[name])):
        _check_mouths(pairs, name, held[name], known)
        inside = held[name] & known
        earlier = [other.name for other in matched if (other.scaled & inside).any()]
        task = _Task(pairs, name, asking[name].whole_reference or 0.0, inside, inside & ~fixed, earlier)
        by_method = [task.meet(volumes, method) for method in volumes.recipes]
        matched.append(by_method[0])
        fixed |= inside
    for basin in matched:
        _warn_of_scale(pairs, basin)
    return matched


@dataclass(frozen=True, eq=False)
class _Task:
    """One basin to match."""

    pairs: Pairs
    name: str
    reference: float  # m3/s
    inside: Bools  # (mouth,)
    free: Bools  # those of them that may be scaled
    earlier: list[str]  # the basins that have scaled some of the others

    def meet(self, volumes: Volumes, method: str) -> MatchedBasin:
        flows = self._flows(volumes, method, self.inside)
        fixed = flows[self.inside & ~self.free].sum()
        before = flows[self.free].sum()
        wanted = self.reference - fixed
        if not (wanted > 0 and before > 0):
            # HD's methods, which the file serves besides, are left as they are where they cannot be matched.
            is_fitted = method == volumes.method
            if is_fitted and abs(before - wanted) > MET * self.reference:
                raise self._refusal(fixed)
            return MatchedBasin(self.name, self.reference, np.zeros_like(self.free), before, before)

        after = before
        for _ in range(_ROUNDS):
            scaled = volumes.ratios[method] * (wanted / after)
            volumes.meet(method, np.where(self.free, scaled, np.nan))
            after = self._flows(volumes, method, self.free)[self.free].sum()
            if abs(after - wanted) <= _EXACT * self.reference:
                break
        if method == volumes.method and abs(after - wanted) > MET * self.reference:
            raise HdPluginError(
                f"{self.pairs.path}: within fit.factor_limits the basin {self.name} gets {fixed + after:,.1f} m3/s, "
                f"not its reference of {self.reference:,.1f}. Check the reference, or widen the limits."
            )
        return MatchedBasin(self.name, self.reference, self.free, before, after)

    def _flows(self, volumes: Volumes, method: str, mouths: Bools) -> Floats:
        """The mean flow (mouth,) that a run delivers at ``mouths``; NaN at the others."""
        correction = volumes.recipes[method].build(volumes.parameters | volumes.means)
        return mouth_means(self.pairs, correction, wanted=mouths)

    def _refusal(self, fixed: float) -> HdPluginError:
        rivers = "the gauged rivers"
        if self.earlier:
            rivers += f" and the mouths of {', '.join(self.earlier)}"
        if fixed >= self.reference:
            return HdPluginError(
                f"{self.pairs.path}: in the basin {self.name}, {rivers} alone bring {fixed:,.1f} m3/s, which exceeds "
                f"its reference of {self.reference:,.1f} m3/s. Check the reference (1 km3 a year is 31.7 m3/s), its "
                "coverage and the basin's edges, or leave out match."
            )
        return HdPluginError(
            f"{self.pairs.path}: in the basin {self.name}, {rivers} bring {fixed:,.1f} m3/s, and no ungauged mouth has "
            f"water that could be scaled to meet its reference of {self.reference:,.1f} m3/s. Check the reference and "
            "the basin's edges, or leave out match."
        )


def _check_mouths(pairs: Pairs, name: str, held: Bools, known: Bools) -> None:
    if not (held & known).any():
        which = "no mouth with values in the run" if held.any() else "no mouth"
        raise HdPluginError(
            f"{pairs.path}: {which} lies in the basin {name}, so its reference cannot be matched. "
            "Check its edges: a box is [west, east, south, north], and must hold the mouths' cells."
        )
    lacking = pairs.network.mouths[held & ~known]
    if len(lacking):
        warn(
            f"{pairs.path}: the run has no value at {counted(len(lacking), 'mouth')} of the basin {name}, so the "
            f"others are scaled to bring their water too: {name_largest(pairs.network, lacking)}."
        )


def _warn_of_scale(pairs: Pairs, basin: MatchedBasin) -> None:
    if basin.scaled.any() and not USUAL_SCALES[0] <= basin.after / basin.before <= USUAL_SCALES[1]:
        warn(
            f"{pairs.path}: to meet its reference, the ungauged mouths of the basin {basin.name} get "
            f"{basin.after / basin.before:.2g} times their water ({basin.after - basin.before:+,.0f} m3/s). "
            "Check the reference, its coverage and the basin's edges."
        )
