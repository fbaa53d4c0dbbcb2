import numpy as np
import pytest

from epiarena.methods.chains import stranded_chains, stranded_doubts
from epiarena.methods.run import Stream
from epiarena.methods.starting import finite_starts
from epiarena.models.data import Cell
from epiarena.models.errors import FitError
from epiarena.models.priors import Uniform
from epiarena.models.space import Parameter, Space

SPACE = Space([Parameter(Cell("rate"), Uniform(0, 1))])


def test_only_possible_points_are_returned_best_first():
    def log_likelihood(theta, _):
        return np.where(theta[:, 0] > 0.7, theta[:, 0], -np.inf)

    theta, scores = finite_starts(SPACE, log_likelihood, 8, Stream(1))
    assert len(np.unique(theta)) == 8
    assert theta.min() > 0.7
    assert scores.tolist() == sorted(theta[:, 0], reverse=True)


def test_the_search_is_bounded_and_fails_with_the_reason():
    def impossible(theta, _):
        return np.full(len(theta), -np.inf)

    with pytest.raises(FitError, match=r"all 12 starting points.*At rate = .*: no cases"):
        finite_starts(SPACE, impossible, 4, Stream(1), tries=3, explain=lambda _: "no cases")


def test_chains_far_below_the_best_are_stranded():
    log_targets = -np.random.default_rng(0).gamma(10, size=(6, 500))
    assert stranded_doubts(log_targets) == []
    log_targets[2] -= 40
    log_targets[4] = -np.inf
    assert stranded_chains(log_targets).tolist() == [2, 4]
    assert "2 of the 6 walkers" in stranded_doubts(log_targets, "walkers")[0]
