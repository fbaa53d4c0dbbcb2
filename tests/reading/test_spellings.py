"""Dates and numbers are read as they were meant, or refused with the setting that settles them."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiarena.models.calendar import Calendar, read_moment
from epiarena.models.errors import InputError
from epiarena.models.reading.dates import read_dates
from epiarena.models.reading.numbers import parse_number
from epiarena.models.reading.times import read_moments, read_times
from epiarena.models.reading.values import CellError
from support.tables import MARCH, observed, table

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def column(*cells, header="x"):
    return f"{header}\tother\n" + "".join(f"{cell}\tword\n" for cell in cells)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日"),
        *("%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00.000Z", "%m/%d/%Y 12:00:00 AM", "%d-%b-%y"),
    ],
)
def test_usual_date_spellings(tmp_path, spelling):
    days = [date(2020, 3, 12), date(2020, 3, 13)]
    assert (
        read_moments(table(tmp_path, column(*(day.strftime(spelling) for day in days))), "x")
        == days
    )


def test_dates_that_read_two_ways_name_the_cell_and_the_setting(tmp_path):
    content = column("03/03/2020", "03/04/2020")
    message = "line 3: column 'x': '03/04/2020' could be 03 April 2020 or 04 March 2020; set date_"
    with pytest.raises(InputError, match=message):
        read_moments(table(tmp_path, content), "x")
    assert read_moments(table(tmp_path, content, date_order="month-first"), "x")[1] == date(
        2020, 3, 4
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/03/2020", "03/14/2020"], "line 3.*not a date when read day-first"),
        (["2020-02-28", "2020-02-30"], "line 3.*'2020-02-30' is not a date"),
        (["2020-12", "2020-13"], "if it is a week, set weeks"),
        (["2020-03-01", "2020-03-02", "7"], "line 4.*'7' is not a date"),
        (["2021-W53"], "not a date"),
        (["20-03-14", "20-03-15"], "set date_order"),
        (["2020-03-01", ""], "line 3.*needs a time"),
    ],
)
def test_bad_dates_are_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        read_moments(table(tmp_path, column(*cells)), "x")


@pytest.mark.parametrize(
    ("content", "options", "last_day"),
    [
        (column("2020-W10"), {}, date(2020, 3, 8)),
        (column("2020-W10"), {"weeks": "mmwr"}, date(2020, 3, 7)),
        (column("202053"), {"weeks": "mmwr"}, date(2021, 1, 2)),
        (column("201501", header="EpiWeek"), {}, date(2015, 1, 10)),
        ("week,year\n53,2014\n", {"weeks": "mmwr"}, date(2015, 1, 3)),
        (column("2020-02"), {}, date(2020, 2, 29)),
    ],
)
def test_a_week_or_month_stands_for_its_last_day(tmp_path, content, options, last_day):
    read = table(tmp_path, content, **options)
    assert read_moments(read, read.columns[0]) == [last_day]


def test_weeks_that_could_be_months_need_their_numbering(tmp_path):
    with pytest.raises(InputError, match="set weeks: iso or weeks: mmwr"):
        read_moments(table(tmp_path, column("2020-10", "2020-11", header="week")), "week")


def test_a_spreadsheets_serial_numbers_are_dates_beside_a_dated_start(tmp_path):
    assert read_times(table(tmp_path, column(43892, 43893)), "x", MARCH).tolist() == [1, 2]
    assert read_times(table(tmp_path, column(43892)), "x", Calendar()).tolist() == [43892]
    with pytest.raises(InputError, match="202010 is too large"):
        read_times(table(tmp_path, column(202010)), "x", MARCH)


def test_time_of_day_counts_only_where_it_tells_rows_apart(tmp_path):
    daily = table(tmp_path, column("2020-03-02T18:00", "2020-03-03T12:00"))
    assert read_times(daily, "x", MARCH).tolist() == [1, 2]
    assert read_times(daily, "x", MARCH, clock=True).tolist() == [1.75, 2.5]
    twice_daily = table(tmp_path, column("2020-03-02 6:00 am", "2020-03-02 6:00 pm"))
    assert read_times(twice_daily, "x", MARCH).tolist() == [1.25, 1.75]


def test_a_lone_date_must_read_one_way():
    assert read_moment("21 Jan 1978") == read_moment("21/01/1978") == date(1978, 1, 21)
    with pytest.raises(InputError, match="could be 2020-03-04 or 2020-04-03"):
        read_moment("03/04/2020")
    with pytest.raises(InputError, match="neither a number nor a date"):
        read_moment("2020-03")
    with pytest.raises(InputError, match="time of day"):
        read_moment("2020-03-16 12:00")
    assert read_moment("20200316") == read_moment(20200316) == date(2020, 3, 16)


@quick
@given(
    st.dates(date(1970, 1, 1), date(2060, 1, 1)),
    st.lists(st.integers(0, 360), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%d-%m-%y", "%y/%m/%d"]),
)
def test_no_date_is_misread(start, offsets, spelling):
    days = [start + timedelta(offset) for offset in offsets]
    try:
        found = read_dates([day.strftime(spelling) for day in days], None, None)
    except CellError as error:
        assert "set date_order" in str(error)
    else:
        assert [moment.date() for moment in found] == days


@quick
@given(st.integers(1950, 2050), st.integers(1, 52))
def test_mmwr_weeks_end_on_saturdays_and_the_first_has_four_days_of_its_year(year, week):
    (end,) = read_dates([f"{year}-W{week}"], None, "mmwr")
    first = end - timedelta(weeks=week - 1)
    assert end.strftime("%A") == "Saturday"
    assert (first.year, first.month) == (year, 1) and 4 <= first.day <= 10


@quick
@given(st.floats(-1e12, 1e12), st.sampled_from(["", ",", " ", "'"]), st.booleans())
def test_numbers_survive_any_grouping_and_either_mark(number, apart, swap):
    text = f"{number:,.4f}".replace(",", apart)
    written = text.translate(str.maketrans(".,", ",.")) if swap else text
    assert parse_number(written, "," if swap else ".") == float(f"{number:.4f}")


def test_a_mark_that_reads_two_ways_names_the_setting(tmp_path):
    content = "day;n\n1;1.234\n2;2.345\n"
    with pytest.raises(InputError, match=r"line 2.*'1.234' could be 1.234 or 1234; set decimal"):
        table(tmp_path, content).numbers("n")
    assert table(tmp_path, content, decimal=",").numbers("n").tolist() == [1234, 2345]
    assert table(tmp_path, content + "3;0.5\n").numbers("n").tolist() == [1.234, 2.345, 0.5]
    with pytest.raises(InputError, match="different decimal marks"):
        table(tmp_path, content + "3;0.5\n4;0,5\n").numbers("n")


def test_counts_with_thousands_points_are_not_taken_for_small_ones(tmp_path):
    with pytest.raises(InputError, match="could be 2 or 2000"):
        observed(tmp_path, "date,cases\n1,950\n2,2.000\n")


@pytest.mark.parametrize("cell", ["1_000", "inf", "1e999", "0x10", "10²", "1,2,3", "5 cases"])
def test_what_is_not_a_plain_number_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=r"line 2.*is not a number"):
        table(tmp_path, column(cell)).numbers("x")


def test_suppressed_counts_need_a_stated_meaning(tmp_path):
    content = "date,cases\n1,<5\n2,-999\n3,8\n"
    with pytest.raises(InputError, match=r"line 2: column 'cases': '<5' is not a number; replace:"):
        observed(tmp_path, content)
    data = observed(tmp_path, content, replace={"<5": "2", "-999": None})
    assert str(data.values.ravel().tolist()) == "[2.0, nan, 8.0]"


def test_a_code_is_replaced_however_its_number_is_written(tmp_path):
    read = table(tmp_path, column("-999.0", "-999", "2.5"), replace={"-999": 0})
    assert read.numbers("x").tolist() == [0, 0, 2.5]
