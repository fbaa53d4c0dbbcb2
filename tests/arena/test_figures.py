import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from epiarena import Result, Target
from epiarena.reporting.looks import label_dates
from epiarena.reporting.posteriors import _density


def density_of(values):
    return _density(Result(Target.POSTERIOR, ("a",), values[None, :, None]), 0)


def test_a_density_keeps_its_height_at_a_bound_and_stops_there():
    grid, density = density_of(np.random.default_rng(0).random(20_000))
    assert 0 <= grid.min() < grid.max() <= 1 and density == pytest.approx(1, abs=0.1)


def test_copies_of_the_last_draw_do_not_turn_a_tail_up():
    values = np.append(np.random.default_rng(0).normal(size=500).clip(max=2), [3.2] * 5)
    _, density = density_of(values)
    alone = 5 / 505 / (np.sqrt(2 * np.pi) * values.std() * 505**-0.2)
    assert density[-1] == pytest.approx(alone, rel=0.1)


def test_dates_are_ticked_evenly_across_months_and_years():
    axes = Figure().add_subplot()
    label_dates(axes, list(pd.date_range("2023-12-23", periods=14)))
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == ["23 Dec\n2023", "27 Dec", "31 Dec", "4 Jan\n2024"]
