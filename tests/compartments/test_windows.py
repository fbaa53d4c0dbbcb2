import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epiarena.models.errors import InputError
from support.declared import NO_THETA, histories, rows, trickle

COUNTED = {"y": "poisson(arrival)"}


def means(model):
    return model.simulate(NO_THETA, 0, noise=False)[0].T.squeeze()


def at(*times, **entries):
    return rows(time=times, y=[1] * len(times)) | entries


def test_an_absent_row_does_not_widen_the_next_window():
    np.testing.assert_allclose(means(trickle(COUNTED, at(7, 14, 28, 35))), [70] * 4)


def test_an_early_start_does_not_pile_into_the_first_window():
    np.testing.assert_allclose(means(trickle(COUNTED, at(50, 51, 52))), [10] * 3)


def test_uneven_windows_can_be_declared():
    since = trickle(COUNTED, at(2, 4, 6, 7, 12, window="since-previous"))
    np.testing.assert_allclose(means(since), [20, 20, 20, 10, 50])
    listed = rows(time=[3, 4, 9], y=[1, 1, 1], days=[0.5, 1, 2]) | {"window": "days"}
    np.testing.assert_allclose(means(trickle(COUNTED, listed)), [5, 10, 20])


def test_each_series_may_have_its_own_window():
    weekly = {"distribution": "poisson(arrival)", "window": 3}
    data = rows(time=range(1, 7), y=[1] * 6, z=[None, None, 1, None, None, 1])
    daily, summed = means(trickle({**COUNTED, "z": weekly}, data))
    np.testing.assert_allclose(daily, [10] * 6)
    np.testing.assert_allclose(summed, [np.nan, np.nan, 30, np.nan, np.nan, 30])


def test_overlapping_windows_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"windows of 7.*only 3 after.*since-previous"):
        trickle(COUNTED, at(7, 14, 21, 24))


def test_events_at_the_start_cannot_be_fitted_but_counts_can():
    with pytest.raises(InputError, match="events over no time cannot be fitted"):
        trickle(COUNTED, at(0, 1, 2))
    np.testing.assert_allclose(means(trickle({"y": "poisson(X + 1)"}, at(0, 1, 2))), [1, 11, 21])


def test_a_window_that_opens_before_the_start_is_refused_unless_kept():
    with pytest.raises(InputError, match="counts events from -4, before the model's start"):
        trickle(COUNTED, at(3, 10, 17))
    kept = trickle(COUNTED, at(3, 10, 17, partial_periods="keep"))
    np.testing.assert_allclose(means(kept), [30, 70, 70])


def test_a_row_before_the_start_is_refused():
    with pytest.raises(InputError, match="1 is before the model's start"):
        trickle({"y": "poisson(X)"}, at(1, 5, 6), start=2)


def test_a_missing_value_adds_nothing_and_zero_counts():
    data = rows(time=[1, 2, 3], y=[8, None, 0], z=[None, 21, 33])
    scores = trickle({**COUNTED, "z": "poisson(X)"}, data).score(NO_THETA, 0)[0]
    expected = stats.poisson.logpmf([[8, 0], [21, 33]], [[10, 10], [20, 30]]).sum(axis=1)
    np.testing.assert_allclose(scores, expected)


def test_observations_carry_on_at_their_spacing_past_the_data():
    paths = histories(trickle({"y": "exact(arrival)"}, at(2, 4)), until=9)
    np.testing.assert_allclose(paths["y"][0], [np.nan, 20, 20, 20, 20, np.nan])
    np.testing.assert_allclose(paths["X"][0], [0, 20, 40, 60, 80, 90])


def daily(first, last, absent=(), **entries):
    days = pd.date_range(first, last).strftime("%Y-%m-%d").difference(absent)
    data = at(*days, **entries)
    return trickle(COUNTED, data, start=first, whole_days=True)


def periods(model):
    labels = map(model.data.calendar.label, model.data.times)
    pairs = zip(model.data.values[:, 0], np.atleast_1d(means(model)).round(6), strict=True)
    return {label: pair for label, pair in zip(labels, pairs, strict=True) if pair[0] > 0}


def test_weeks_are_summed_on_both_sides_and_partial_ones_skipped():
    model = daily("2020-02-01", "2020-02-17", aggregate="week", week_ends="sunday")
    assert periods(model) == {"2020-02-09": (7, 70), "2020-02-16": (7, 70)}


def test_a_kept_partial_week_covers_the_same_days_on_both_sides():
    model = daily("2020-02-01", "2020-02-10", aggregate="week", partial_periods="keep")
    assert periods(model) == {"2020-02-01": (1, 10), "2020-02-08": (7, 70), "2020-02-10": (2, 20)}


def test_a_missing_day_skips_its_period_or_is_dropped_from_both_sides():
    span = ("2020-02-01", "2020-03-31", ["2020-03-05"])
    assert periods(daily(*span, aggregate="month")) == {"2020-02-29": (29, 290)}
    dropped = daily(*span, aggregate="month", missing_days="drop")
    assert periods(dropped) == {"2020-02-29": (29, 290), "2020-03-31": (30, 300)}


def test_periods_need_daily_dates():
    with pytest.raises(InputError, match=r"data\.aggregate: needs dated, daily rows"):
        trickle(COUNTED, at(1, 2, 3, aggregate="week"))
