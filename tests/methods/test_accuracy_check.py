import numpy as np
import pytest

from epiarena.methods.result import Result, Target
from support.accuracy import assert_accurate, assert_within_monte_carlo_error

DRAWS = np.random.default_rng(0).normal(size=(2, 5000, 1))


@pytest.mark.parametrize("check", [assert_accurate, assert_within_monte_carlo_error])
class TestEachCheck:
    def test_passes_a_right_sample(self, check):
        check(Result(Target.POSTERIOR, ("x",), DRAWS), {"x": (0, 1)})

    @pytest.mark.parametrize("wrong", [DRAWS + 0.2, DRAWS * 0.8])
    def test_rejects_a_shifted_or_narrow_sample(self, check, wrong):
        with pytest.raises(AssertionError, match="out by"):
            check(Result(Target.POSTERIOR, ("x",), wrong), {"x": (0, 1)})

    def test_applies_the_weights(self, check):
        check(Result(Target.POSTERIOR, ("x",), DRAWS, DRAWS[..., 0] / 2), {"x": (0.5, 1)})
