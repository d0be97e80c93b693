"""Unlikely readings are mended or doubted, likely ones are not, and each guess can be overruled."""

import shutil

import numpy as np
import pytest

from policysearch import InputError, fit, load_scenario, replay
from policysearch.api.logs import read_arrivals
from policysearch.logs.landings import Landings
from tests.helpers import ROOT, minutes, read_lines, write


def board(title, *values, time="sta", rows=24):
    """Return the lines of a log whose last columns take these values in turn."""
    lines = (f"2024-05-16 {7 + n // 6:02}:{n % 6}1,{values[n % len(values)]}" for n in range(rows))
    return [f"{time},{title}", *lines]


def doubt(log, *parts):
    """Assert that one warning has all these parts."""
    assert [w for w in log.warnings if all(part in w for part in parts)], log.warnings


@pytest.mark.parametrize("title", ["Svc type", "Serv. Type"])
def test_a_service_type_is_no_wake_category(title):
    log = read_lines(board(title, "J", "J", "J", "C"))
    assert (log.settings.type_column, len(log.times)) == (None, 24)


@pytest.mark.parametrize("title", ["Typ", "category", "nature"])
def test_a_column_of_mostly_j_is_not_taken_unasked(title):
    with pytest.raises(InputError, match=rf"{title} \('J'\).*--type-column"):
        read_lines(board(title, "J", "J", "J", "C"))
    beside = read_lines(board(f"{title},equipment", "J,321", "J,321", "J,789"))
    assert np.bincount(beside.classes).tolist() == [0, 8, 16]


@pytest.mark.parametrize(("title", "value"), [("wake", "J"), ("type", "A388"), ("wtc", "Super")])
def test_mostly_supers_are_doubted_and_a_third_are_not(title, value):
    doubt(read_lines(board(title, value, value, "M")), repr(title), "supers", "--type-column")
    assert read_lines(board(title, value, "H", "M")).warnings == []


@pytest.mark.parametrize(
    "titles",
    ["RPT_YY,RPT_MM,RPT_DD", "mvtYear,mvtMonth,mvtDay", "Jahr Plan X,Monat Plan X,Tag Plan X"],
)
def test_the_parts_of_a_date_are_found_under_a_common_prefix(titles):
    rows = (f"2023,11,{day},ZZ{n},9:{n}" for day in (6, 7) for n in (10, 25))
    assert minutes(read_lines([f"{titles},flight,sta", *rows])) == [0, 15, 1440, 1455]


def test_minutes_are_no_month():
    assert minutes(read_lines("DD,MM,sta|6,15,07:15|6,40,07:40")) == [0, 25]


def test_days_that_fold_into_one_are_doubted_and_can_be_named():
    lines = ["P,Q,flight,sta", *(f"11,{d},ZZ{n},9:{n}" for d in (6, 7) for n in range(10, 20))]
    doubt(read_lines(lines), "10 of 20 rows", "(repeat)", "'flight'", "--date-column")
    assert len(read_lines(lines, date_column="P+Q").times) == 20
    kept = read_lines(lines, flight_column="none")
    assert (len(kept.times), len(kept.warnings)) == (20, 1)  # that it has no dates


def test_most_rows_as_repeats_are_doubted_unless_the_log_was_polled():
    rows = [f"2024-05-16 09:{n},ZZ{n},{poll}" for poll in range(3) for n in range(10, 20)]
    doubt(read_lines(["sta,flight,x", *rows]), "20 of 30 rows", "--flight-column")
    assert read_lines(["sta,flight,poll", *rows]).warnings == []


@pytest.mark.parametrize(
    ("title", "usual", "odd", "option"),
    [("pier2", "D", "A", "direction"), ("div", "1", "0", "status")],
)
def test_a_guess_that_drops_most_rows_is_doubted_and_overruled(title, usual, odd, option):
    lines = board(title, *[usual] * 5, odd)
    doubt(read_lines(lines), "20 of 24 rows", repr(title), f"--{option}-column")
    log = read_lines(lines, **{f"{option}_column": "none"})
    assert (len(log.times), log.warnings) == (24, [])


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("STN,OTH", "XAA,XBB XBB,XCC XCC,XAA XAA,XCC"),
        ("site", "XAAA XAAA XBBB"),
        ("loc,origin", "XAA,XQQ XBB,XQQ XAA,XRR XBB,XSS"),
    ],
)
def test_several_airports_are_found_by_their_codes(title, values):
    lines, (column, *_), first = board(title, *values.split()), title.split(","), values[:4]
    condition = f"{column}={first.strip(',')}"
    doubt(read_lines(lines), repr(column), f"--where '{condition}'", "--airport-column")
    assert read_lines(lines, where=[condition]).warnings == []
    assert read_lines(lines, airport_column="none").warnings == []


def test_an_airport_column_can_be_named():
    lines = board("dest,place", "XAA,North", "XBB,North", "XCC,South")
    assert read_lines(lines, airport_column="place").warnings[0].startswith("'place' names 2")


@pytest.mark.parametrize(
    ("title", "values"),
    [
        *((title, "XAA XBB XAA") for title in ("origin", "ORG", "DepStn", "via", "airline")),
        ("x", "09L 27R"),
        ("x", "IFR VFR"),
        ("x", "GLEX CRJX"),
        ("x", "XAA XBB XCC XDD XEE XFF XGG"),
        ("CO,flight", " ".join(f"ZZA,ZZ{n}1 YYB,YY{n}2" for n in range(12))),
        ("x,origin", "XAAA,XAA YBBB,XBB"),
        ("status", "Landed Delayed Taxiing"),
        ("status", "Ielidojis"),
        ("status,origin state", "Landed,NY Landed,CA"),
        ("origin state", "NY CA"),
        ("flight category", "Scheduled Charter"),
        ("remarks", "- - - wheelchair"),
        ("cancelled", "0 0.0 no"),
        ("type", "A320 " * 11 + "ZZ9"),
    ],
)
def test_ordinary_columns_are_not_doubted(title, values):
    assert read_lines(board(title, *values.split())).warnings == []


@pytest.mark.parametrize(
    ("flown", "lost"), [("到着済み", "欠航"), ("도착", "결항"), ("Прибыл", "Отменён")]
)
def test_cancellations_in_other_scripts(flown, lost):
    log = read_lines(board("status", flown, flown, lost))
    assert (log.left_out, log.warnings) == ({"cancelled": 8}, [])


@pytest.mark.parametrize(
    ("title", "flown", "lost"),
    [
        ("status", "Ielidojis", "Atcelts"),
        ("FlightStatusCode", "1", "4"),
        ("status", "Landed", "CX"),
        ("status type", "Landed", "CX"),
        ("x", "Landed", "CX"),
        ("STATUS_LV", "", "Atcelts"),
        ("remark", "Ielidojis 09:10", "Atcelts"),
    ],
)
def test_unknown_statuses_are_doubted_until_the_user_decides(title, flown, lost):
    lines = board(title, flown, flown, lost)
    doubt(read_lines(lines), repr(title), f"{lost} (8)", "--where", "--status-column")
    assert read_lines(lines, where=[f"{title}!={lost}"]).warnings == []
    assert read_lines(lines, status_column="none").warnings == []


def test_an_unknown_status_beside_an_actual_time_is_not_doubted():
    assert read_lines(board("status", "Landed", "Belt 4", time="actual")).warnings == []


def test_a_status_column_can_be_named():
    lines = board("x", "via B", "via C", "cancelled by operator")
    named = read_lines(lines, status_column="x")
    assert (named.left_out, named.warnings) == ({"cancelled": 8}, [])
    assert read_lines(lines, status_column="none").left_out == {}


def shared_flights(header, own, share):
    """Return a log of 60 flights, of which every other one also has a code share's row."""
    lines = [f"sta,type,{header}"]
    for n in range(60):
        start = f"2024-05-16 {7 + n // 12:02}:{5 * (n % 12):02},{['320', '789', 'E90'][n % 3]},"
        lines += [start + form.format(100 + n) for form in (own, share)[: 1 + n % 2]]
    return lines


@pytest.mark.parametrize(
    ("header", "own", "share"),
    [
        ("carrier,flight,codeshare.code,codeshare.no", "ZZ,{0},,", "YY,9{0},ZZ,{0}.0"),
        ("flight,operating carrier,operating number", "ZZ{0},,", "YY9{0},zz,{0}"),
        ("co,flight,codeshare_co,codeshare_no", "ZZ,{0},,", "YY,9{0},ZZ,{0}"),
    ],
)
def test_a_code_share_in_two_columns(header, own, share):
    lines = shared_flights(header, own, share)
    log = read_lines(lines)
    assert (len(log.times), log.warnings) == (60, [])
    log = read_lines(lines, code_share_column="none")
    assert (len(log.times), log.warnings) == (90, [])


def test_code_shares_under_unknown_titles_are_doubted_and_can_be_named():
    lines = shared_flights("a,b,c,d", "ZZ,{0},,", "YY,9{0},ZZ,{0}")
    doubt(read_lines(lines), "30 rows share time and type", "--code-share-column")
    log = read_lines(lines, flight_column="a+b", code_share_column="c+d")
    assert (len(log.times), log.warnings) == (60, [])


def test_rows_that_share_time_and_origin_beyond_chance_are_doubted():
    origins = [f"XB{letter}" for letter in "ABCDEFGHIJKL"]
    rows = [f"{1_715_839_200 + 300 * n},{origins[n % 12]},{n}" for n in range(60)]
    assert read_lines(["sta,origin,n", *rows]).warnings == []
    shares = [f"{row}00" for row in rows[1:31]]
    doubt(read_lines(["sta,origin,n", *rows, *shares]), "30 rows share time and origin")


def test_a_busy_timetable_is_not_taken_for_code_shares():
    rng = np.random.default_rng(1)
    times = np.sort(1_715_839_200 + 300 * rng.integers(0, 200, 900))
    rows = (f"{time},{rng.choice(['320', '738', '789'])},{n}" for n, time in enumerate(times))
    assert read_lines(["sta,type,n", *rows]).warnings == []


@pytest.mark.parametrize(
    ("title", "number"),
    [("is_codeshare", 1), ("codeshare count", 2), ("operating airline id", 204)],
)
def test_other_numbers_beside_a_code_shares_carrier_are_no_flights(title, number):
    rows = [f"2024-05-16 07:0{n},YY{n + 10},ZZ,{number}" for n in range(4)]
    assert read_lines([f"sta,flight,codeshare airline,{title}", *rows]).left_out == {}


@pytest.mark.parametrize(
    ("code", "seats", "read_as", "wake"),
    [
        *(("78Z", "", "B788", 1), ("76Q", "", "B762", 1), ("32Z", "", "A20N", 2)),
        *(("722", "405", "B772", 1), ("72K", "392.0", "B772", 1), ("722", "150", "B722", 2)),
    ],
)
def test_an_airlines_own_code_is_read_by_its_family_or_seats(code, seats, read_as, wake):
    lines = board("type,seats", f"{code},{seats}", "C172,4", "C172,4")
    log = read_lines(lines)
    assert log.classes[0] == wake
    doubt(log, "'type'", f"{code} as {read_as} (8)", "--types")
    log = read_lines(lines, types=str(write("types.csv", f"code,class\n{code},super")))
    assert (log.classes[0], log.warnings) == (0, [])


def test_many_unknown_types_are_doubted():
    log = read_lines(board("type", "31Z", "A320", "A320"))  # an A310 or an A319
    doubt(log, "'type'", "8 of 24", "31Z (8)", "--types")


def weeks(is_open, count=3):
    """Write a log with a landing every ten minutes from 06:00 to 22:00, where `is_open`."""
    minute = np.arange(5, count * 7 * 1440, 10)
    day, hour = minute // 1440, minute % 1440 // 60
    kept = minute[(hour >= 6) & (hour < 22) & is_open(day, hour)]
    moments = np.datetime64("2024-05-06T00:00") + kept.astype("timedelta64[m]")
    return write("log.csv", "\n".join(["sta", *map(str, moments)])), len(kept) / (7 * count)


def day_rate(path, **options):
    log = read_arrivals(path, load_scenario("icao"), options)
    return Landings.of(log).per_day, log.warnings


@pytest.mark.parametrize(
    ("is_open", "weekday"),
    [
        (lambda day, hour: (day % 7 != 5) | (hour < 12), "Saturday"),
        (lambda day, hour: (day % 7 != 1) | (hour < 9) | (hour > 15), "Tuesday"),
        (lambda day, hour: day % 7 != 4, "Thursday 21:55 to Saturday 06:05"),
    ],
)
def test_hours_that_are_empty_every_week_are_quiet(is_open, weekday):
    path, per_day = weeks(is_open)
    rate, (warning,) = day_rate(path)
    assert rate == pytest.approx(per_day)
    assert weekday in warning and "--gaps" in warning
    assert day_rate(path, gaps=True) == (pytest.approx(96), [])


def test_a_log_of_weekdays_alone_has_gaps_and_is_doubted():
    rate, (warning,) = day_rate(weeks(lambda day, hour: day % 7 < 5)[0])
    assert rate == pytest.approx(96) and "--no-gaps" in warning


def test_a_single_pause_is_a_gap_unless_the_user_says_not():
    path, per_day = weeks(lambda day, hour: day != 9)
    assert day_rate(path) == (pytest.approx(96), [])
    assert day_rate(path, gaps=False) == (pytest.approx(per_day), [])


def test_a_long_gap_does_not_make_a_short_one_weekly():
    path, _ = weeks(lambda day, hour: (day != 3) & ((day < 7) | (day > 34)), count=6)
    assert day_rate(path) == (pytest.approx(96), [])


OVERRULED = {
    "airport_column": "none",
    "status_column": "x",
    "direction_column": "none",
    "flight_column": "y",
    "code_share_column": "none",
    "gaps": False,
}


def awkward_log():
    values = ("D,XAA,ok", "D,XBB,late night", "A,XAA,cancelled by operator")
    header, *rows = board("pier2,site,x", *values)
    rows = [f"{row},ZZ{n}" for n, row in enumerate(rows, start=1)]
    return write("log.csv", "\n".join([f"{header},y", *rows, rows[0]]))


def test_the_options_are_remembered_and_a_replay_can_overrule_them(cli):
    flags = [f"--{key.replace('_', '-')}={v}" for key, v in OVERRULED.items() if key != "gaps"]
    log, flags = awkward_log(), [*flags, "--no-gaps", "--json"]
    fitted = cli("fit", log, "--scenario", "icao", "--out", "port.toml", *flags)
    assert fitted["left_out"] == {"cancelled": 8, "repeat": 1}
    assert load_scenario("port.toml").log == {"time_column": "sta", **OVERRULED}
    assert fit(log, "icao", **OVERRULED)["left_out"] == fitted["left_out"]
    given = cli("compare", "--scenario", "icao", "--replay", log, "--no-optimum", *flags)
    assert given["results"] == replay(log, "port.toml", optimum=False)["results"]
    overruled = replay(log, "port.toml", optimum=False, status_column="none")["replay"]
    assert overruled["left_out"] == {"repeat": 1}


def test_a_released_scenario_keeps_what_it_overruled():
    shutil.copy(ROOT / "tests/released/v1/fitted-overruled.toml", ".")
    read = replay(awkward_log(), "fitted-overruled.toml", optimum=False)["replay"]
    assert read["left_out"] == {"cancelled": 8, "repeat": 1}
    assert sum("as when the scenario was fitted" in each for each in read["assumed"]) == 6
