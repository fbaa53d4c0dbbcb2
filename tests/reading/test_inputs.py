import numpy as np
import pandas as pd
import pytest

from epiarena.models.errors import InputError
from epiarena.models.reading.inputs import LabelsSection, read_labels
from support.tables import model_input, written

STRATA = {"place": ("north", "06000"), "age": ("0", "10")}
PAIRS = {"matrix": "place", "columns": {"row": "ori", "column": "dest"}, "diagonal": "false"}


@pytest.mark.parametrize(
    "content",
    [
        "age,place,n\n10,06000,4\n0,06000,3\n10,north,2\n0,north,1\n",
        "place,10,0\n06000,4,3\nnorth,2,1\n",
        "Age,Place,name,n\n10,06000,a,4\n0,06000,b,3\n10,north,c,2\n0,north,d,1\n",
        {10: {"06000": 4, "north": "2"}, "0": {"north": 1, "06000": 3}},
    ],
)
def test_values_are_matched_by_label_and_laid_out_like_the_strata(tmp_path, content):
    array = model_input(tmp_path, content, STRATA, by=["age", "place"])
    assert (array.by, array.values.tolist()) == (("place", "age"), [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    "content",
    [
        "day,north,06000\n2020-03-05,3,4\n2020-03-02,1,2\n",
        {"2020-03-05": {"north": 3, "06000": 4}, "2020-03-02": {"north": 1, "06000": 2}},
    ],
)
def test_a_covariate_is_sorted_by_time(tmp_path, content):
    array = model_input(tmp_path, content, STRATA, by="place", time="day")
    assert (array.times.tolist(), array.values.tolist()) == ([1, 4], [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("header", "times", "begins"),
    [
        ("t", ("2020-03", "2020-04"), [0, 31]),
        ("t", ("2020-W10", "2020-W11-3"), [1, 10]),
        ("epiweek", ("202010", "202011"), [0, 7]),
    ],
)
def test_a_covariate_of_a_week_or_month_holds_from_its_first_day(tmp_path, header, times, begins):
    content = f"{header},x\n{times[0]},1\n{times[1]},2\n"
    assert model_input(tmp_path, content, {}, time=header).times.tolist() == begins


@pytest.mark.parametrize(
    "content",
    [
        ",10,0\n0,2,1\n10,4,3\n",
        "Contacts a day\nfrom,0,10\n10,3,4\n0,1,2\n",
        "10,0,age,Remarks\n2,1,0,checked\n4,3,10,\n",
        pd.DataFrame([[4, 3], [2, 1]], index=[10, 0], columns=[10, 0]),
        {0: {0: 1, 10: 2}, 10: {10: 4, 0: 3}},
    ],
)
def test_a_square_matrix_is_matched_by_label(tmp_path, content):
    assert model_input(tmp_path, content, STRATA, matrix="age").values.tolist() == [[1, 2], [3, 4]]


def test_a_list_of_pairs_is_sparse(tmp_path):
    matrix = model_input(tmp_path, "ori,dest, amount\n06000, north, 1e2", STRATA, **PAIRS)
    assert matrix.values.nnz == 1
    assert matrix.values.toarray().tolist() == [[0, 0], [100, 0]]


def test_starting_counts_come_from_one_long_table(tmp_path):
    content = "place,mc_name,amount\nnorth,E,5\nnorth,S,95\n06000,S,10"

    def start(name):
        options = {"by": "place", "where": {"mc_name": name}, "default": 0}
        return model_input(tmp_path, content, STRATA, **options).values.tolist()

    assert [start(name) for name in "SEI"] == [[95, 10], [5, 0], [0, 0]]
    with pytest.raises(InputError, match="unknown label 'e'; did you mean 'E'"):
        start("e")


def test_labels_keep_their_order_and_their_zeros(tmp_path):
    file = written(tmp_path, "USPS,subpop\nWY,56000\nAK,02000\nWY,56000\n")
    assert read_labels(LabelsSection(file=file, column="subpop"), tmp_path) == ("56000", "02000")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("north,north,1", "line 2.*pairs a label with itself"),
        ("north,06000,1\nnorth,06000,1", "line 3.*given twice, first at line 2"),
        ("north,south,1", "line 2: column 'dest': unknown place 'south'"),
        ("north,06000,-1", "line 2.*is negative"),
        ("north,06000,9\n06000,north,11", "line 3.*total from 06000 to 11, above its N of 10"),
    ],
)
def test_bad_pairs_are_refused_with_the_line(tmp_path, rows, message):
    content, limit = f"ori,dest,amount\n{rows}", np.array([10.0, 10.0])
    with pytest.raises(InputError, match=message):
        model_input(tmp_path, content, STRATA, limit, row_total_at_most="N", **PAIRS)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (",0,10\n0,1,2\n10,3\n", {"matrix": "age"}, "line 3: has 2 cells"),
        (",0,10\n0,1,2\n10,-3,4\n", {"matrix": "age"}, "line 3.*is negative"),
        (",0,10\n0,1,2\n", {"matrix": "age"}, "no value for age 10"),
        (",0,10,20\n0,1,2,3\n10,1,2,3\n", {"matrix": "age"}, "unknown age '20'"),
        ("0,10\n1,2\n3,4\n", {"matrix": "age"}, "should start with its label"),
        ("a,b,n\n0,10,1\n", {"matrix": "age"}, "for a list of pairs, set columns"),
        ({0: [1, 2], 10: [3, 4]}, {"matrix": "age"}, "values.0: should be a mapping from labels"),
        ({0: 1, 1: 2}, {"by": "age"}, "values.1: unknown age '1'"),
        ({0: 1, 10: "many"}, {"by": "age"}, "values.10: 'many' is not a number"),
        ("age,n\n0,1\n", {"by": "age"}, "no value for age 10.*set default"),
        ("age,n,m\n0,1,1\n10,1,1\n", {"by": "age"}, "set value to one of n, m"),
        ("age,n\n0,1\n10,1\n", {"by": "ages"}, "by: unknown stratum 'ages'"),
        ("t,n\n1,1\n1,2\n", {"time": "t"}, "line 3.*given twice"),
    ],
)
def test_bad_tables_are_refused(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        model_input(tmp_path, content, STRATA, **options)
