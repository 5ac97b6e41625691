"""Lags, dates and waits of the YAC component, without YAC."""

import sys

import pytest
from support import assert_refused, run

from hdplugin import HdPluginError
from hdplugin.couplers.yac.timing import (
    Calls,
    Duration,
    Partner,
    check_exchanges,
    choose_lags,
    choose_period,
    parse_date,
)

RIVER, OCEAN = Partner("HD", "g", "f"), Partner("ocean", "g", "f")
DAY, HOURS = Duration.parse("P01D"), Duration.parse("PT6H")


def calls(step, lag, include_end=False, end="2000-01-04"):
    return Calls(*(parse_date(text, "noleap") for text in ("2000-01-01T00:00:00.000", end)), step, lag, include_end)


def couplings(*entries):
    return [dict(zip(("src_component", "src_lag", "tgt_component", "tgt_lag"), each, strict=True)) for each in entries]


@pytest.mark.parametrize(
    "lag, include_end, days", [(0, False, [1, 2, 3]), (0, True, [1, 2, 3, 4]), (1, True, [1, 2, 3]), (2, False, [1, 2])]
)
def test_a_step_has_the_date_of_its_start_whatever_the_lag(lag, include_end, days):
    assert [(time.day, length) for time, length in calls(DAY, lag, include_end)] == [(day, 86400) for day in days]
    assert calls(DAY, lag, include_end).exchanges(DAY) == (len(days), 0)


def test_monthly_steps():
    steps = calls(Duration.parse("P1M"), 1, end="2000-04-01")
    assert [(time.month, length // 86400) for time, length in steps] == [(1, 31), (2, 28), (3, 31)]


@pytest.mark.parametrize(
    "entries, given, lags",
    [
        ([], (), (0, 0)),
        ([], (1,), (1, 1)),
        ([("atmo", 1, "HD", 1), ("atmo", 1, "ocean", 1), ("ocean", 0, "output", 0)], (), (1, 1)),
        ([("atmo", 1, "HD", 1), ("atmo", 1, "ocean", 0)], (), (1, 0)),
        ([("atmo", 1, "ocean", 1)], (), (0, 0)),
        ([("atmo", 1, "HD", 1)], (0, 2), (0, 2)),
    ],
)
def test_lags(entries, given, lags):
    assert choose_lags(couplings(*entries), RIVER, OCEAN, given) == lags


def test_steps_after_the_last_exchange_are_warned_of(caplog):
    check_exchanges(calls(HOURS, 1), calls(DAY, 1), DAY)
    assert not caplog.text
    check_exchanges(calls(HOURS, 0), calls(DAY, 0), DAY)
    assert "last 3 steps of PT6H" in caplog.text
    check_exchanges(calls(DAY, 2), calls(DAY, 2), DAY)
    assert "last 1 steps of P01D fall after YAC's end date" in caplog.text


def test_refusals():
    with pytest.raises(HdPluginError, match="HD: has the lags 1 and 2"):
        choose_lags(couplings(("atmo", 1, "HD", 1), ("HD", 2, "land", 1)), RIVER, OCEAN, ())
    check_exchanges(calls(DAY, 1), calls(HOURS, 0), DAY)
    with pytest.raises(HdPluginError, match="send 2 times and the ocean receive 3 times"):
        check_exchanges(calls(DAY, 2), calls(HOURS, 2), DAY)
    with pytest.raises(HdPluginError, match="--period"):
        choose_period(HOURS, Duration.parse("PT4H"), None)
    assert choose_period(HOURS, Duration.parse("PT4H"), DAY) == DAY
    with pytest.raises(HdPluginError, match="such as P1D"):
        Duration.parse("86400")


def test_the_watchdog_ends_a_call_that_holds_pythons_lock():
    code = """
import ctypes
from hdplugin.couplers.yac.watchdog import Watchdog
with Watchdog(0.5).waiting("the ocean", "Start it."):
    ctypes.PyDLL(None).sleep(100)
"""
    assert_refused(run([sys.executable, "-c", code], timeout=60), "for the ocean. Start it.", "--timeout")
