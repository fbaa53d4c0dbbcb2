"""What the moves keep of a path must equal a plain calculation from the model's Markov chain."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiarena.methods.ordering.events.planning import lay_lattice
from epiarena.methods.ordering.events.searching import find_start
from epiarena.methods.ordering.events.tuning import first_tuning
from epiarena.methods.ordering.events.walking import walk_once
from epiarena.methods.ordering.events.workbench import new_bench
from epiarena.methods.run import Stream
from support import outbreaks


@cache
def started(outbreak):
    model = outbreak()
    tuning = first_tuning(model)
    return model, tuning, find_start(model, Stream(0))


def log_densities(model, theta, state, times, kinds):
    """Of the events, and of the data given them."""
    chain, state, of_events, of_data = model.chain(), state.astype(int), 0.0, 0.0
    for row in range(len(model.data.times)):
        for leg in chain.legs(row):
            state[leg.cleared] = 0
            inside = (times >= leg.start) & (times < leg.end)
            states = np.cumsum([state, *chain.changes[kinds[inside]]], axis=0)
            rates = chain.rates(states, theta, leg.start)
            of_events += np.log(rates[np.arange(inside.sum()), kinds[inside]]).sum()
            of_events -= np.diff([leg.start, *times[inside], leg.end]) @ rates.sum(axis=1)
            state = states[-1]
        of_data += chain.log_densities(state[None], theta, row).sum()
    return of_events, of_data


@pytest.mark.parametrize("outbreak", outbreaks.POSTERIORS)
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_the_kept_densities_are_those_of_the_path(outbreak, seed):
    model, tuning, position = started(outbreak)
    bench = new_bench(model)
    end = walk_once(model, bench, position, tuning, 5, np.random.default_rng(seed)).end
    assert (np.diff(end.times) >= 0).all()
    theta, path = model.space.from_free(end.free), bench.old
    expected = log_densities(model, theta, path.states[0], end.times, end.kinds)
    assert (path.event_scores.sum(), path.data_scores.sum()) == pytest.approx(expected)


def test_a_lattice_holds_the_point_anywhere_along_it():
    space, rng = outbreaks.noisy_prevalence().space, np.random.default_rng(0)
    free, places = np.array([0.3, -1.0]), []
    for _ in range(200):
        lattice, points = lay_lattice(space, free, 0, np.array([0.01, 0.02]), rng)
        np.testing.assert_array_equal(points[lattice.places[:2], [0, 1]], free)
        places.append(lattice.places[0] / len(points))
    assert np.histogram(places, 4, (0, 1))[0].min() > 25
