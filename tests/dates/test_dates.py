"""Calendars, schedules and day counts, against QuantLib's."""

import datetime

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from fastrisk import dates
from fastrisk.dates.calendars import days_of
from fastrisk.dates.months import split, third_wednesday, year_fractions
from fastrisk.dates.schedules import Rules, periods
from fastrisk.errors import InputError, MarketDataError

CALENDARS = {
    "TARGET": ql.TARGET(),
    "USNY": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "GBLO": ql.UnitedKingdom(),
    "JPTO": ql.Japan(),
}
ROLLS = {
    "following": ql.Following,
    "modified-following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified-preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}
DAYS = st.dates(datetime.date(2005, 1, 1), datetime.date(2035, 1, 1))
SERIAL = datetime.date(1899, 12, 30).toordinal()


@pytest.mark.parametrize("name", CALENDARS)
def test_holidays_are_quantlibs(name):
    theirs = CALENDARS[name].holidayList(ql.Date(1, 1, 2004), ql.Date(31, 12, 2060))
    ours = [d for d in dates.calendar(name).holidays if 2004 <= d.year <= 2060 and d.weekday() < 5]
    assert ours == [day.to_date() for day in theirs]


def test_rolls_and_lags_are_quantlibs_on_every_day():
    days = np.arange(738_000, 739_000, dtype=np.int32)
    given_days = [ql.Date(day - SERIAL) for day in days.tolist()]
    ours, theirs = days_of("GBLO+JPTO"), ql.JointCalendar(CALENDARS["GBLO"], CALENDARS["JPTO"])
    for rule, code in ROLLS.items():
        expected = [theirs.adjust(day, code).serialNumber() for day in given_days]
        assert (ours.roll(days, rule) - SERIAL).tolist() == expected
    for lag in -2, 0, 1, 3:
        expected = [theirs.advance(day, lag, ql.Days).serialNumber() for day in given_days]
        assert (ours.advance(days, lag) - SERIAL).tolist() == expected


@given(
    st.lists(st.tuples(DAYS, st.integers(10, 4000)), min_size=1, max_size=5),
    st.sampled_from([1, 2, 4, 12]),
    st.sampled_from(list(ROLLS)),
    st.booleans(),
)
def test_schedules_with_short_stubs_are_quantlibs(spans, frequency, roll, front):
    start = np.array([day.toordinal() for day, _ in spans], np.int32)
    end = start + np.array([length for _, length in spans], np.int32)
    stub = "short-front" if front else "short-back"
    found = periods(start, end, Rules(frequency, "TARGET", roll, stub))
    for k in range(len(spans)):
        theirs = ql.Schedule(
            ql.Date(int(start[k]) - SERIAL),
            ql.Date(int(end[k]) - SERIAL),
            ql.Period(frequency),
            ql.TARGET(),
            ROLLS[roll],
            ROLLS[roll],
            ql.DateGeneration.Backward if front else ql.DateGeneration.Forward,
            False,
        )
        expected = [day.serialNumber() + SERIAL for day in theirs]
        assert found.start[found.owner == k].tolist() == expected[:-1]
        assert found.end[found.owner == k].tolist() == expected[1:]


@pytest.mark.parametrize(
    ("start", "end", "options", "inner"),
    [
        ("2025-02-10", "2026-06-15", {"stub": "long-front"}, ["2025-12-15"]),
        ("2025-02-10", "2026-06-15", {"stub": "long-back"}, ["2025-08-10"]),
        ("2025-06-15", "2026-06-15", {"stub": "long-front"}, ["2025-12-15"]),
        ("2025-06-15", "2026-06-15", {"stub": "long-back"}, ["2025-12-15"]),
        ("2025-06-30", "2026-06-30", {"roll_day": "month-end"}, ["2025-12-31"]),
        ("2025-03-19", "2026-03-18", {"roll_day": "imm"}, ["2025-09-17"]),
    ],
)
def test_long_stubs_month_ends_and_imm_dates(start, end, options, inner):
    assert list(map(str, dates.schedule(start, end, 2, **options))) == [start, *inner, end]


@given(DAYS, st.integers(1, 800))
def test_day_counts_and_imm_dates_are_quantlibs(day, length):
    start = np.array([day.toordinal()], np.int32)
    first = ql.Date.from_date(day)
    for name, theirs in {
        "ACT/360": ql.Actual360(),
        "ACT/365": ql.Actual365Fixed(),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    }.items():
        expected = theirs.yearFraction(first, first + length)
        assert year_fractions(start, start + length, name) == pytest.approx(expected, abs=1e-14)
    imm = ql.Date.nthWeekday(3, ql.Wednesday, day.month, day.year)
    assert third_wednesday(split(start)[0]) == imm.serialNumber() + SERIAL


def test_a_calendar_from_a_file_refuses_years_that_it_does_not_cover(tmp_path):
    (path := tmp_path / "bank.csv").write_text("date,name\n2025-12-25,Christmas\n,\n2026-01-01,\n")
    dates.Calendar.read("bank", path).register()
    assert str(dates.calendar("bank + TARGET").adjust("2025-12-25")) == "2025-12-29"
    with pytest.raises(MarketDataError, match=r"BANK covers 2025 to 2026.*2027-03-01"):
        dates.schedule("2025-03-03", "2027-03-01", 1, calendar="BANK")
    path.write_text("2025-12-25\n26/12/2025\n")
    with pytest.raises(InputError, match="line 2"):
        dates.Calendar.read("bank", path)


def test_indices_are_found_by_name_and_checked():
    assert dates.index("Euribor 6M").months == 6
    assert datetime.date(2023, 8, 17) in dates.calendar(dates.index("indonia").calendar).holidays
    with pytest.raises(InputError, match=r"no index 'LIBOR'.*SOFR"):
        dates.index("LIBOR")
    with pytest.raises(InputError, match="months"):
        dates.Index("ODD", "USD", 5, "NONE")
