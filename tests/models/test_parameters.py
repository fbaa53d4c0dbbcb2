import re
from datetime import date

import numpy as np
import pytest

from epiarena.models.calendar import Calendar
from epiarena.models.errors import InputError
from epiarena.models.parameters import read_parameters

AGES = {"age": ["young", "old"]}


def test_fixed_values_may_be_sums_dates_and_bounds_of_priors():
    entries = {"N": "1e3", "rate": "1 / 4", "day": "2020-03-16", "seeds": "uniform(0, N / 10)"}
    parameters = read_parameters(entries, calendar=Calendar(date(2020, 3, 1)))
    assert parameters.fixed == {"N": 1000, "rate": 0.25, "day": 15}
    assert parameters.space.high.tolist() == [100]


def test_cells_are_fitted_or_fixed_one_by_one():
    entries = {
        "a": {"by": "age", "prior": {"old": "uniform(0, 2)"}, "value": {"young": 1}},
        "b": {"by": ["age"], "prior": "beta(1, 2)"},
        "b[old]": 0.5,
    }
    assert read_parameters(entries, AGES).space.names == ("a[old]", "b[young]")


def test_one_cell_may_start_at_zero_where_the_rest_do_not():
    entries = {"a": {"by": "age", "prior": "normal(0, 1)", "start": 1}, "a[old]": {"start": 0}}
    assert [x.start for x in read_parameters(entries, AGES).space.parameters] == [1, 0]


def test_starts_are_numbers_draws_or_the_prior():
    entries = {
        "a": {"prior": "uniform(0, 9)", "start": 4},
        "b": {"prior": "uniform(0, 9)", "start": "uniform(1, 2)"},
        "c": "uniform(0, 9)",
    }
    starts = read_parameters(entries).space.starts(np.random.default_rng(0), 1000)
    np.testing.assert_allclose([starts.min(0), starts.max(0)], [[4, 1, 0], [4, 2, 9]], atol=0.1)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("unifrom(0, 1)", "parameters.x: unknown prior 'unifrom'; did you mean 'uniform'?"),
        ("uniform(2, 1)", "uniform(2, 1) needs finite ends with low < high"),
        ("gamma(1)", "gamma(shape, rate) is missing 'rate'"),
        ("gamma(1, scale=2)", "unknown argument 'scale'"),
        ("normal(0, 1, 2)", "too many arguments for normal(mean, sd)"),
        ("integers(0.5, 3)", "needs whole numbers"),
        ("t", "'t' is not a fixed number"),
        (None, "x has neither a value nor a prior"),
        ([1, 2], "should be a number or a prior"),
        ({"prior": "beta(1, 1)", "start": 2}, "x.start: 2.0 reaches outside the prior"),
        ({"by": "agee", "value": 1}, "x.by: unknown stratum 'agee'; did you mean 'age'?"),
        ({"by": "age", "value": {"young": 1, "odl": 2}}, "did you mean 'old'?"),
        ({"by": "age", "value": {"young": 1}}, "x[old] has neither a value nor a prior"),
    ],
)
def test_a_mistake_is_refused_by_place_and_cause(entry, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_parameters({"x": entry}, AGES)
