import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiarena.models.kernels.binomial import exact_leavers
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import kernel
from epiarena.models.kernels.packs import WIDTH, how_many, load
from epiarena.models.kernels.pointers import pointer_to
from epiarena.models.kernels.shortcut import guess_leavers


@kernel
def tally(counts, hazards, seed, packs):
    """Packs in which the shortcut gave way, and its wrong draws when it did and did not."""
    count, hazard = load(pointer_to(counts), 0, WIDTH), load(pointer_to(hazards), 0, WIDTH)
    unsure, caught, missed = 0, 0, 0
    for number in range(packs):
        key = subkey(np.uint64(seed), number)
        drawn, is_sure = guess_leavers(key, count, hazard)
        wrong = WIDTH - how_many(drawn == exact_leavers(key, count, hazard))
        unsure += not is_sure
        caught += wrong * (not is_sure)
        missed += wrong * is_sure
    return unsure, caught, missed


@pytest.mark.parametrize("count, exposure", [(3, 1), (700, 0.2), (700, 8), (160, 55), (1e9, 55)])
def test_a_guess_that_is_sure_is_the_exact_draw(count, exposure):
    hazards = np.linspace(0.9, 1, WIDTH) * exposure / count
    unsure, caught, missed = tally(np.full(WIDTH, float(count)), hazards, 0, 500_000)
    assert missed == 0
    assert unsure < 0.2 * 500_000
    if exposure > 1:  # Rounding does spoil some draws, so the check has work to do.
        assert caught > 0


@given(st.lists(st.tuples(st.floats(0, 12), st.floats(-12, 1.7)), min_size=WIDTH, max_size=WIDTH))
def test_lanes_of_any_sizes_may_share_a_pack(lanes):
    counts, exposures = 10 ** np.array(lanes).T
    counts = np.floor(counts) - 1
    assert tally(counts, np.minimum(exposures / (counts + 1), 0.34), 1, 2000)[2] == 0


@pytest.mark.parametrize(
    "count, hazard", [(-1, 0.1), (np.nan, 0.1), (5, -1e-300), (5, np.nan), (5, 0.4), (1e3, 0.1)]
)
def test_it_gives_way_if_one_lane_is_beyond_it(count, hazard):
    counts, hazards = np.full(WIDTH, 5.0), np.full(WIDTH, 0.1)
    counts[7], hazards[7] = count, hazard
    assert tally(counts, hazards, 0, 10)[0] == 10
