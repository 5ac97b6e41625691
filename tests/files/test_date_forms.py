"""One typed date, as a configuration has it."""

import pytest

from hdplugin.files.date_forms import days_meant

NEW_YEARS_EVE = "2002-12-31|2002.12.31|20021231|31. 12. 2002|12/31/2002|31 Dez 2002|December 31, 2002|2002-dec-31"


@pytest.mark.parametrize("text", NEW_YEARS_EVE.split("|"))
def test_spellings_of_one_day(text):
    assert days_meant(text) == {20021231}


@pytest.mark.parametrize(
    ("text", "days"),
    [("01/02/2000", {20000201, 20000102}), ("01.02.2000", {20000201}), ("850-2-30", {8500230})]
    + [(text, set()) for text in ("2000-01", "01.02.03", "2000-13-01", "2000-01-01 12:00", "20000101T1200", "soon")],
)
def test_doubtful_and_impossible_days(text, days):
    assert days_meant(text) == days
