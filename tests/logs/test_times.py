from datetime import UTC, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError, fit
from tests.helpers import minutes, read_lines, write_workbook

MINUTES = [0, 1, 1, 120, 1440, 1500]
TIMES = [datetime(2024, 3, 30, 11, 30, tzinfo=UTC) + timedelta(minutes=m) for m in MINUTES]
PARIS = ZoneInfo("Europe/Paris")  # whose clocks change in the night between


def spelled(header, spell, times=TIMES, **options):
    texts = (t.strftime(spell) if isinstance(spell, str) else spell(t) for t in times)
    return read_lines([f"{header};type", *(f"{text};A320" for text in texts)], **options)


@pytest.mark.parametrize(
    "spell",
    [
        *("%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S UTC", "%d/%m/%Y %H:%M", "%d.%m.%y %H:%M:%S"),
        *("%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M:%S %p", "%Y%m%dT%H%M%SZ"),
        *("%a, %d %b %Y %H:%M:%S GMT", "%Y%m%d%H%M", "%Y%m%d %H%M", "%Y%m%d %H:%M", "%d%b%y %H%MZ"),
        *("%Y-%m-%d %H%M", "%d/%m/%Y %Hh%M", "%H:%M %d/%m/%Y", "%b %d %I:%M%p EDT", "%a %H:%M"),
        *("Landed %Y-%m-%d %H:%M", "%d.%m. %H:%M Uhr", "%d %b %Y at %H:%M (local)"),
        "%Y-%m-%d %H:%M XYZT",
        lambda t: t.astimezone(timezone(timedelta(hours=t.day - 32.5))).isoformat(),
        lambda t: t.astimezone(PARIS).strftime("%Y-%m-%d %H:%M %Z"),
        lambda t: t.astimezone(PARIS).strftime("%Y-%m-%d %H:%M Europe/Paris"),
        lambda t: t.astimezone(PARIS).strftime("%Y-%m-%dT%H:%M%z[Europe/Paris]"),
        lambda t: t.astimezone(PARIS).strftime("%d %b %Y %H:%M GMT%z (%Z)"),
        lambda t: str(int(t.timestamp())),
        lambda t: str(int(t.timestamp() * 1000)),
        lambda t: str(t.timestamp() / 86_400 + 25_569).replace(".", ","),
        lambda t: f"{t.hour + 24 * (t.day - 30)}:{t:%M}",
        lambda t: f"{t:%H:%M}" + " (+1)" * (t.day - 30),
        lambda t: f"{t.day - 30} days {t:%H:%M:%S}",
    ],
)
def test_times_in_any_notation_in_a_short_log_and_a_long_one(spell, monkeypatch):
    assert minutes(spelled("time", spell)) == MINUTES
    monkeypatch.setattr("policysearch.logs.times._MANY_TEXTS", 0)
    assert minutes(spelled("time", spell)) == MINUTES


@pytest.mark.parametrize("odd", ["NA", "2024-03-30 soon", "2024-02-30 07:00", "1 Apr 2024 07:00"])
def test_a_long_logs_odd_times_fare_as_a_short_ones(odd, monkeypatch):
    lines = ["time", *(f"{t:%Y-%m-%d %H:%M}" for t in TIMES), odd]
    short = read_lines(lines)
    monkeypatch.setattr("policysearch.logs.times._MANY_TEXTS", 0)
    long = read_lines(lines)
    assert (minutes(long), long.left_out) == (minutes(short), short.left_out)
    assert len(long.times) + sum(long.left_out.values()) == len(TIMES) + 1


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("day;time", "%d/%m/%Y;%H:%M"),
        ("date;time", "%Y%m%d;%H%M"),
        ("FlightDate;ArrTime", "%m/%d/%Y 12:00:00 AM;%H%M.0"),
        ("date;status", "%A, %B %d;Landed %I:%M %p"),
        ("date;landed", "%d/%m;%H%M%S"),
        ("weekday;date;ata", "%A;%d-%b-%y;%H:%M"),
        ("Year;Month;DayofMonth;DayOfWeek;WHEELS_ON", "%Y;%m;%d;%w;%H%M"),
        ("day;month;year;time", "%d;%B;%y;%H:%M"),
        ("Monat;Tag;Zeit", "%m;%d;%H:%M"),
        ("day;time", lambda t: f"{t.day - 29};{t:%H:%M}"),
        (
            "date;time",
            lambda t: f"{int(t.timestamp()) // 86_400 + 25_569};{t.timestamp() / 86_400 % 1:.8f}",
        ),
        ("date;arrival", lambda t: f"{t:%F};{t.hour * 3600 + t.minute * 60}"),
        ("date;arrival (min)", lambda t: f"{t:%F};{t.hour * 60 + t.minute}"),
    ],
)
def test_dates_in_columns_of_their_own(header, spell):
    assert minutes(spelled(header, spell)) == pytest.approx(MINUTES, abs=1e-3)


@settings(max_examples=10)
@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    st.lists(st.integers(1, 86_399), min_size=2),
)
def test_any_times_come_back_from_a_date_and_a_clock(start, gaps):
    seconds = [sum(gaps[: n + 1]) for n in range(len(gaps))]
    times = [start.replace(microsecond=0) + timedelta(seconds=s) for s in seconds]
    log = spelled("year;month;day;landed", "%Y;%m;%d;%I:%M:%S %p", times)
    assert (log.times - log.times[0]).tolist() == [s - seconds[0] for s in seconds]


def test_hhmm_with_2400_and_lost_zeros():
    log = read_lines("date,arr_time|2024-05-16,930|2024-05-16,2400|2024-05-17,5|2024-05-17,0045")
    assert minutes(log) == [0, 870, 875, 915]
    assert "hours and minutes" in log.assumed[0]


def test_a_total_below_hhmm_times_does_not_make_them_seconds():
    days = "FL_DATE,WHEELS_ON|45428,830|45428,845|45429,1305|Total,2980"
    assert minutes(read_lines(days)) == [0, 15, 1715]


def test_numbers_of_an_unclear_unit_are_not_guessed():
    with pytest.raises(InputError, match=r"'25\.568' may have a thousands separator"):
        read_lines("ata_s|25.568|25.702|900")
    with pytest.raises(InputError, match="'25200' may be seconds since midnight, or like 70530"):
        read_lines("ata|25200|25500")
    with pytest.raises(InputError, match=r"'475' is not a time like 705.*_min"):
        read_lines("landed,type|425,A320|475,A320|1290,A320")


@pytest.mark.parametrize(
    ("dates", "days"),
    [(["Dec 31", "Jan 1"], 1), (["Feb 28", "Mar 1"], 1), (["Feb 28", "Feb 29", "Mar 1"], 2)],
)
def test_dates_without_a_year_run_on(dates, days):
    assert minutes(read_lines(["date,time", *(f"{d},07:00" for d in dates)]))[-1] == 1440 * days


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            "FL_DATE,DEP_TIME,ARR_TIME|2024-05-16,2100,2350|2024-05-16,2200,10|2024-05-16,2345,2340",
            [0, 10, 30],
        ),
        (
            "date,scheduled,arr_time|2024-05-16,23:30,23:50|2024-05-16,23:50,00:10|2024-05-17,00:10,23:55",
            [0, 5, 20],
        ),
        ("arrival date,scheduled,arr_time|2024-05-16,23:30,23:50|2024-05-17,23:50,00:10", [0, 20]),
        (
            "sta,arr_time|2024-05-16 23:30,23:50|2024-05-16 23:50,00:10|2024-05-18 00:00,00:10",
            [0, 20, 1460],
        ),
        ("date,sta,arr_time|2024-05-16,23:30,23:50|2024-05-16,00:05,00:10 (+1)", [0, 20]),
    ],
    ids=["departure's date", "schedule's date", "its own date", "another time's date", "+1"],
)
def test_a_landing_after_midnight_gets_the_next_date(lines, expected):
    assert minutes(read_lines(lines, time_column="arr_time")) == expected


@pytest.mark.parametrize(
    "late", [timedelta(hours=25), datetime(1900, 1, 1, 1)], ids=["[h]:mm", "h:mm"]
)
def test_a_spreadsheets_durations_pass_24_hours(late):
    rows = [["time", "type"], [time(23), "A320"], [timedelta(hours=23.5), "A320"], [late, "A320"]]
    result = fit(write_workbook("log.xlsx", a=rows), "icao")
    assert (result["used"], result["span_hours"]) == (3, 2)


def test_day_and_month_are_never_guessed_where_that_would_change_a_gap():
    lines = "time|01/02/2024 10:00|02/02/2024 10:00"
    with pytest.raises(InputError, match=r"01/02/2024.*--day-first or --month-first"):
        read_lines(lines)
    assert [minutes(read_lines(lines, day_first=first))[1] / 1440 for first in (True, False)] == [
        1,
        31,
    ]


@pytest.mark.parametrize(
    ("texts", "day_first", "cause"),
    [
        ("13/02/2024 10:00|02/13/2024 10:00", None, "write dates one way"),
        ("13/02/2024 10:00", False, "has the day first"),
        ("2024-02-01 10:00Z|2024-02-01 11:00", None, "without a time zone"),
        ("2024-02-01 10:00 ABCT|2024-02-01 11:00 UTC", None, "'ABCT' is unknown"),
        ("06:00|12:00|23:00|06:00|23:00", None, "several days"),
        ("07:00|ten past|half past", None, "such as 'ten past'; times may be written as 2024-"),
    ],
)
def test_contradictions_are_named(texts, day_first, cause):
    with pytest.raises(InputError, match=cause):
        read_lines(f"time|{texts}", day_first=day_first, time_column="time")


def test_clock_times_alone(caplog):
    assert minutes(read_lines("time|23:50|23:59|00:04")) == [0, 9, 14]
    assert minutes(read_lines("time|9:00|23:00|7:00|22:00|15:00"))[-1] == 16 * 60
    assert "single day" in caplog.text


def test_a_lone_date_that_reads_both_ways_is_named():
    lines = "time|05/06/2024 10:00|05/06/2024 10:05"
    sentence = "'05/06/2024 10:00' has the day first. If not, give --month-first."
    assert sentence in read_lines(lines).assumed
    assert sentence not in read_lines(lines, day_first=True).assumed
    assert not any("first" in each for each in read_lines(lines.replace("06", "05")).assumed)
