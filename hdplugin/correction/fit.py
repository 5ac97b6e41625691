"""`fit_correction`: fitting a correction to a caller's own series, from Python."""

from collections.abc import Hashable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..config.correction import CorrectionSettings, MethodName
from ..config.fit import FitOptions, FitSettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY
from .correction import Time
from .flags import Flag, flag_names, warn_of_flags
from .labels import Labelled, labelled
from .methods.registry import METHODS
from .monthly_gauges import months_of, whole_months
from .pairing import holds_months, on_axes_of, site_order
from .recipe import Recipe
from .sites import SiteFit, fit_sites
from .state import needed
from .whole_series import step_lengths


class FittedCorrection:
    """A correction for a list of sites, as `fit_correction` returns it.

    Whatever the method, it has HD's six parameters, which hold for the whole year. Each is a new array with one value
    for each site, in the order of the simulated series.

    Attributes
    ----------
    factor_low, factor_mid, factor_high : numpy.ndarray
        What low, middle and high flow are multiplied by.
    factor_mean : numpy.ndarray
        The one factor of the method ``mean``.
    threshold_low, threshold_high : numpy.ndarray
        The simulated flows in m3/s at which low flow ends and high flow starts.
    flags : list of tuple of str
        What there is to know about each site's factors.

    Examples
    --------
    >>> import numpy as np
    >>> simulated = np.linspace(10, 100, 365)
    >>> correction = fit_correction(simulated, 2 * simulated)
    >>> correction.factor_mid, correction.threshold_high
    (array([2.]), array([82.]))
    """

    def __init__(self, fit: SiteFit, sites: list[Hashable] | None) -> None:
        self._fit = fit
        self._sites = sites  # their names, if the series had any

    @property
    def factor_low(self) -> Floats:
        """The factor for low flow, (site,)."""
        return self._fit.parameters["Factor_Low"].copy()

    @property
    def factor_mid(self) -> Floats:
        """The factor for middle flow, (site,)."""
        return self._fit.parameters["Factor_Mid"].copy()

    @property
    def factor_high(self) -> Floats:
        """The factor for high flow, (site,)."""
        return self._fit.parameters["Factor_High"].copy()

    @property
    def factor_mean(self) -> Floats:
        """The factor of the method ``mean``, (site,)."""
        return self._fit.parameters["Factor_Mean"].copy()

    @property
    def threshold_low(self) -> Floats:
        """The simulated flow in m3/s at which low flow ends, (site,)."""
        return self._fit.parameters["Perc_Low"].copy()

    @property
    def threshold_high(self) -> Floats:
        """The simulated flow in m3/s at which high flow starts, (site,)."""
        return self._fit.parameters["Perc_High"].copy()

    @property
    def flags(self) -> list[tuple[str, ...]]:
        """For each site, what there is to know about its factors, by names such as ``low_neutral`` and ``extreme``."""
        return [flag_names(flags) for flags in self._fit.flags]

    def apply(self, discharge: ArrayLike, time: Time = None) -> Floats:
        """Correct simulated discharge.

        Parameters
        ----------
        discharge : array, xarray.DataArray, pandas.DataFrame or pandas.Series
            In m3/s, with NaN where missing: (time, site), or (site,) for one step. For a single site, a 1-D array is a
            time series. An xarray or pandas object brings its own dates, names of sites and order of axes.
        time : date or sequence of dates, optional
            A ``datetime``, ``cftime`` date or ``numpy.datetime64`` for each row. The methods ``seasonal`` and ``auto``
            need dates. These go before those of ``discharge``.

        Returns
        -------
        numpy.ndarray
            The corrected discharge in m3/s, in the shape of ``discharge``, which is not changed. NaN stays NaN.

        Raises
        ------
        HdPluginError
            If the sites are not those of the fit, or dates are needed and missing.

        Notes
        -----
        With ``timing`` or ``keep_change``, each call starts cold and takes its rows as consecutive steps, so give it
        the whole series. Without dates the rows are days.

        Examples
        --------
        >>> import numpy as np
        >>> simulated = np.linspace(10, 100, 365)
        >>> fit_correction(simulated, 2 * simulated).apply([20.0, np.nan, 50.0])
        array([ 40.,  nan, 100.])
        """
        flow = labelled(discharge, "discharge")
        if time is None:
            time = flow.time
        correction = self._fit.correction
        order = site_order(self._sites, flow.sites, "the fitted correction")
        if order is not None:
            correction = correction._take(order)
        corrected = correction.apply(flow.values, time)
        if needed(self._fit.recipe.correction):
            warn_of_breaks("discharge", flow.values.reshape(-1, len(correction)), time)
        return corrected.T if flow.transposed else corrected

    def __repr__(self) -> str:
        return f"<{self._fit.recipe.method} correction for {len(self._fit.flags)} sites>"


def fit_correction(
    simulated: ArrayLike,
    observed: ArrayLike,
    time: Time = None,
    method: str = "three_quantile",
    *,
    percentile: float = FitOptions.percentile,
    smoothing: float = CorrectionSettings.smoothing,
    monotone: bool = False,
    factor_limits: tuple[float, float] | None = None,
    timing: bool = False,
    keep_change: bool = False,
) -> FittedCorrection:
    """Fit a correction of simulated to observed discharge, for each site on its own.

    Parameters
    ----------
    simulated, observed : array, xarray.DataArray, pandas.DataFrame or pandas.Series
        Daily discharge in m3/s, with NaN where missing, both (time, site) or both (time,). A site is fitted on the
        days where both have a value. The rows of plain arrays must be the same days. xarray and pandas objects bring
        their own dates and order of axes, and are paired by date and by the names of their sites; ``observed`` may
        then hold monthly means. Negative observations are left out with a warning.
    time : sequence of dates, optional
        A ``datetime``, ``cftime`` date or ``numpy.datetime64`` for each row. ``seasonal`` and ``auto`` need dates.
    method : {"three_quantile", "mean", "seasonal", "quantile_mapping", "auto"}
        The form of the correction. The default is HD's.
    percentile : float
        Low flow ends at this percentile, and high flow starts at 100 minus it. Between 0 and 50.
    smoothing : float
        Half-width of the blend around each threshold, as a share of it. From 0 to 0.5.
    monotone : bool
        For ``three_quantile`` and ``seasonal``: widen the blends where more raw flow would give less corrected flow.
    factor_limits : (float, float), optional
        The least and the greatest factor, such as ``(0.2, 5)``, in place of the method's own.
    timing : bool
        Also move water in time, through a small store at each site. The run must have the observed weather.
    keep_change : bool
        Keep the model's relative change of the long-term mean, as a climate run needs.

    Returns
    -------
    FittedCorrection
        Its ``apply`` corrects any simulated series of the same sites.

    Raises
    ------
    HdPluginError
        If an option is out of range, the shapes differ, or the series have no day in common.

    Examples
    --------
    >>> import numpy as np
    >>> simulated = np.random.default_rng(0).lognormal(4, 1, size=(730, 2))
    >>> observed = simulated * [0.5, 1.2]
    >>> correction = fit_correction(simulated, observed)
    >>> correction.factor_mid
    array([0.5, 1.2])
    >>> correction.apply([100.0, 100.0])
    array([ 50., 120.])
    """
    if method not in METHODS:
        raise HdPluginError(f"method is {method!r}. Choose one of: {', '.join(METHODS)}.")
    if not (0 < percentile < 50 and 0 <= smoothing <= 0.5):
        raise HdPluginError("percentile or smoothing is out of range. Keep them within 0 to 50 and 0 to 0.5.")
    settings = CorrectionSettings(
        method=cast(MethodName, method),
        smoothing=smoothing,
        monotone=monotone,
        timing=bool(timing),
        keep_change=bool(keep_change),
    )
    recipe = Recipe(settings, _options(percentile, factor_limits))

    model, gauges = labelled(simulated, "simulated"), labelled(observed, "observed")
    model_flow, gauge_flow = _as_columns(model, on_axes_of(model, gauges))
    day_count, site_count = model_flow.shape
    if time is None:
        time = gauges.time if model.time is None else model.time
    monthly = np.full(site_count, holds_months(gauges, beside=model))
    if monthly.any():
        gauge_flow = whole_months(gauge_flow, model_flow, months_of(model.time, day_count), monthly)
    if timing:
        _require_days(time, day_count)
        warn_of_breaks("simulated", model_flow, time)
        if monthly.any():
            warn("observed holds monthly means, which say nothing of the timing, so none is fitted.")
    negative = np.count_nonzero(gauge_flow < 0)
    if negative:
        warn(f"observed has {negative} negative values, which are left out.")

    fit = fit_sites(model_flow, gauge_flow, time, recipe, monthly)
    if (fit.flags & Flag.NO_FLOW_DATA).all():
        raise HdPluginError("simulated and observed have no day in common. Check that their rows are the same days.")
    sites = model.sites if model.values.ndim == 2 else None
    warn_of_flags([f"site {site}" for site in sites or range(site_count)], fit.flags, recipe.limits)
    return FittedCorrection(fit, sites)


def warn_of_breaks(name: str, flow: Floats, time: Time) -> None:
    """Say how a state gets across gaps in ``time`` and missing values in ``flow`` (time, site)."""
    _, gaps = step_lengths(time, len(flow))
    if len(gaps):
        warn(f"time has {len(gaps)} gaps, first before row {gaps[0]}. The state goes on as if no step were missing.")
    missing = np.count_nonzero(~np.isfinite(flow))
    if missing:
        warn(f"{name} lacks {missing} of its {flow.size} values. The state waits at each, and then goes on.")


def _options(percentile: float, factor_limits: tuple[float, float] | None) -> FitOptions:
    if factor_limits is None:
        return FitOptions(percentile=percentile)
    try:
        least, most = factor_limits
        return FitOptions(percentile=percentile, factor_limits=(least, most))
    except TypeError, ValueError:
        raise HdPluginError(f"factor_limits is {factor_limits}. Give one limit below 1, then one above.") from None


def _require_days(time: Time, count: int) -> None:
    if count < 2:
        return
    lengths, _ = step_lengths(time, count)
    step = np.median(lengths[1:])
    if step != DAY:
        raise HdPluginError(f"the rows are {step / 3600:g} h apart, but timing needs days. Give daily means.")


def _as_columns(simulated: Labelled, observed: Labelled) -> tuple[Floats, Floats]:
    """Both as (time, site)."""
    model, gauges = _in_order_of(observed, simulated), _in_order_of(simulated, observed)
    if model.shape != gauges.shape or model.ndim not in (1, 2) or model.size == 0:
        raise HdPluginError(
            f"simulated has shape {model.shape} and observed {gauges.shape}. Give both as (time, site)."
        )
    model, gauges = model.reshape(len(model), -1), gauges.reshape(len(gauges), -1)
    days, sites = model.shape
    undated = simulated.time is None and observed.time is None
    if undated and days < min(sites, FitSettings.min_days):
        warn(f"simulated has {days} days at {sites} sites. If it is (site, time), transpose both arrays.")
    return model, gauges


def _in_order_of(other: Labelled, series: Labelled) -> Floats:
    """The values of ``series``. A bare array beside an ``other`` that had time last may have it last too."""
    bare = series.time is None and not series.transposed
    if bare and other.transposed and series.values.shape == other.values.T.shape:
        return series.values.T
    return series.values
