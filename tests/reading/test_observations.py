import numpy as np
import pytest
from numpy.testing import assert_array_equal

from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError
from epiarena.models.reading.observations import Series
from support.tables import MARCH, observed

AGES = {"age": ("0-19", "80+")}
DEATHS = {"deaths": Series(("age",), counts=True)}
NAN = np.nan


@pytest.mark.parametrize(
    "content",
    [
        "date,age,deaths\n2020-03-02,80+,2\n2020-03-02,0-19,1\n2020-03-03,80+,4\n",
        "date,deaths[80+],deaths[0-19]\n2020-03-02,2,1\n2020-03-03,4,\n",
        "date,Deaths 0-19,deaths_80+\n2020-03-02,1,2\n2020-03-03,,4\n",
        "date,0-19,80+,all\n2020-03-02,1,2,3\n2020-03-03,,4,\n",
        "age,2020-03-02,2020-03-03,Total\n0-19,1,,1\n80+,2,4,6\n",
        "date,age,variable,value\n2020-03-02,0-19,deaths,1\n2020-03-02,80+,deaths,2\n"
        "2020-03-02,,beds,9\n2020-03-03,80+,deaths,4\n",
    ],
)
def test_long_and_wide_tables_agree(tmp_path, content):
    data = observed(tmp_path, content, DEATHS, AGES)
    assert [cell.name for cell in data.columns] == ["deaths[0-19]", "deaths[80+]"]
    assert data.times.tolist() == [1, 2]
    assert_array_equal(data.values, [[1, 2], [NAN, 4]])


def test_a_total_and_a_split_series_share_a_long_table(tmp_path):
    content = "date,band,died,beds\n1,0-19,1,\n1,80+,2,\n1,,,7\n"
    series, names = DEATHS | {"beds": Series()}, {"age": "band", "deaths": "died"}
    assert observed(tmp_path, content, series, AGES, columns=names).values.tolist() == [[1, 2, 7]]


def test_labels_are_text_and_those_that_do_not_match_are_listed(tmp_path):
    strata, series = {"code": ("06000", "NA", "01000")}, {"cases": Series(("code",))}
    content = "date,code,cases\n1,NA,2\n1,06000,1\n1,01000,3\n"
    assert observed(tmp_path, content, series, strata).values.tolist() == [[1, 2, 3]]
    with pytest.raises(InputError, match=r"line 3.*'6000'.*leading zeros.*also unknown: 1000"):
        observed(tmp_path, content.replace(",0", ","), series, strata)


def test_zero_is_a_count_and_a_blank_is_not(tmp_path):
    assert_array_equal(observed(tmp_path, "date,cases\n1,0\n2,\n").values, [[0], [NAN]])


@pytest.mark.parametrize(
    ("rows", "message", "setting", "expected"),
    [
        ("1,3\n1,4", "line 3.*same time at line 2; set repeats", {"repeats": "sum"}, [7]),
        ("1,3\n1,4", "set repeats", {"repeats": "first"}, [3]),
        ("1,3\n1,4", "set repeats", {"repeats": "last"}, [4]),
        ("1,3\n2,-4", "line 3.*-4 is a negative count; set neg", {"negatives": "zero"}, [3, 0]),
        ("1,3\n2,-4", "set negatives", {"negatives": "missing"}, [3, NAN]),
        ("1,2.5", r"line 2.*2\.5 is not a whole count; set frac", {"fractions": "round"}, [3]),
    ],
)
def test_doubtful_counts_name_the_setting_that_settles_them(
    tmp_path, rows, message, setting, expected
):
    with pytest.raises(InputError, match=message):
        observed(tmp_path, f"date,cases\n{rows}")
    assert_array_equal(observed(tmp_path, f"date,cases\n{rows}", **setting).values.T, [expected])


def test_a_sum_with_a_missing_part_is_missing(tmp_path):
    data = observed(tmp_path, "date,cases\n1,3\n1,\n2,1\n", repeats="sum")
    assert_array_equal(data.values, [[NAN], [1]])


@pytest.mark.parametrize(
    ("rows", "setting", "expected"),
    [
        ("3,9\n1,2\n2,5", {}, [2, 3, 4]),
        ("1,2\n2,5\n3,9", {"from": 2}, [3, 4]),
        ("5,2\n6,5\n7,9", {}, [NAN, 3, 4]),
        ("1,2\n2,\n3,9\n4,10", {}, [2, NAN, NAN, 1]),
        ("1,2\n2,5\n4,9\n5,10", {}, [2, 3, NAN, 1]),
        ("1,2\n2,5\n4,9\n5,10", {"window": "since-previous"}, [2, 3, 4, 1]),
        ("5,2\n6,5\n8,9\n9,10", {"window": "since-previous"}, [NAN, 3, 4, 1]),
        ("1,2\n2,\n12,9", {"window": "since-previous"}, [2, NAN, NAN]),
        ("1,\n2,5\n3,\n4,9", {"series": {"cases": Series(window=2.0)}}, [NAN, 5, NAN, 4]),
        ("1,2\n2,1\n3,9", {"negatives": "missing"}, [2, NAN, 8]),
    ],
)
def test_running_totals_give_each_windows_own_increase(tmp_path, rows, setting, expected):
    data = observed(tmp_path, f"date,cases\n{rows}", cumulative="cases", **setting)
    assert_array_equal(data.values.T, [expected])


def test_rows_are_chosen_by_label_and_by_time(tmp_path):
    content = "date,site,cases\n" + "".join(
        f"2020-03-0{d},a,{d}\n2020-03-0{d},b,x\n" for d in "2345"
    )
    chosen = {"where": {"site": "a"}, "from": "2020-03-03", "until": "2020-03-04"}
    data = observed(tmp_path, content, calendar=Calendar(MARCH.origin, whole_days=True), **chosen)
    assert (data.times.tolist(), data.values.tolist()) == ([3, 4], [[3], [4]])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date,cases\n1,2\n2,1", {"cumulative": ["cases"]}, "line 3.*total changes by -1"),
        ("date,cases\n1,\n2,1\n3,\n4,2", {"cumulative": "cases"}, "no two totals of cases"),
        ("date,cases\n1,2", {"cumulative": ["case"]}, "did you mean 'cases'"),
        ("date,cases\n1,2", {"columns": {"case": "n"}}, "did you mean 'cases'"),
        ("date,cases\n1,2", {"from": 5}, "no rows left"),
        ("date,cases\n1,2", {"window": "-1"}, "window: should be a positive number"),
        ("date,cases,w\n1,2,0", {"window": "w"}, "line 2.*should be positive"),
        ("date,cases,site\n1,2,north", {"where": {"site": "nort"}}, "did you mean 'north'"),
        ("date,ill\n1,2", {}, r"choose from date, ill \(name it with columns: {cases: "),
        ("date,cases\n1,NA", {}, "every one is missing"),
        ("date,cases\n2020-03-02,1", {"calendar": Calendar()}, "give start as a date"),
        ("date,cases\n1,0", {"series": {"cases": Series(positive=True)}}, "0 is not positive"),
        (
            "date,deaths[0-19],deaths[80]\n1,1,2",
            {"series": DEATHS, "strata": AGES},
            r"did you mean 'deaths\[80\+\]'",
        ),
    ],
)
def test_bad_data_are_refused(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        observed(tmp_path, content, **options)
