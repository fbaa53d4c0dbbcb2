import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from epiarena.models.kernels.alias import build_tables
from epiarena.models.kernels.alias_tables import FIELDS, LOW_TIERS, TIERS, tables_for
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.rejection import log_ratio, log_ratio_bounds
from support.sampling import SIGNIFICANCE, by_chance, by_hazard, by_table, fit_p_value, poisson

SAMPLERS = pytest.mark.parametrize("sampler", [by_chance, by_hazard, by_table])
REGIMES = [
    (1, 0.5),
    (1, 1e-12),
    (3, 0.01),
    (150, 0.292),
    (150, 0.294),
    (12, 0.93),
    (80, 0.5),
    (81, 0.5),
    (255, 0.2),
    (256, 0.2),
    (763, 0.05),
    (5000, 0.011),
    (5000, 0.0112),
    (5000, 0.99),
    (16_383, 0.45),
    (16_384, 0.45),
    (90_000, 0.1),
    (100_000, 0.7),
    (10**6, 1 - 1e-5),
    (10**9, 1e-12),
    (10**9, 3e-8),
    (10**9, 1e-7),
    (10**9, 0.5),
    (10**9, 1 - 1e-9),
    (10**10, 0.3),
]


def key_for(*case):
    return zlib.crc32(repr(case).encode())


@SAMPLERS
@pytest.mark.parametrize(("n", "p"), REGIMES)
def test_binomial_draws_follow_the_distribution(sampler, n, p):
    draws = sampler(np.full(400_000, n), p, key=key_for(sampler.__name__, n, p))
    assert fit_p_value(draws, stats.binom(n, p)) > SIGNIFICANCE


@pytest.mark.slow
@SAMPLERS
@pytest.mark.parametrize(("n", "p"), [(40, 0.1), (81, 0.5), (1000, 0.054), (10**9, 1e-6)])
def test_binomial_draws_follow_the_far_tails(sampler, n, p):
    draws = sampler(np.full(10**7, n), p, key=key_for("tails", sampler.__name__, n))
    assert fit_p_value(draws, stats.binom(n, p)) > SIGNIFICANCE


@pytest.mark.parametrize("mean", [1e-5, 0.3, 9, 56, 56.01, 300, 1e6, 1e10])
def test_poisson_draws_follow_the_distribution(mean):
    draws = poisson(np.full(400_000, mean), key=key_for(mean))
    assert fit_p_value(draws, stats.poisson(mean)) > SIGNIFICANCE


def test_the_check_rejects_near_misses():
    generator, truth = np.random.default_rng(1), stats.binom(763, 0.05)
    normal = np.rint(generator.normal(truth.mean(), truth.std(), 400_000))
    clipped = np.minimum(truth.rvs(400_000, generator), truth.ppf(1 - 1e-3))
    for wrong in (normal, clipped, generator.poisson(truth.mean(), 400_000)):
        assert fit_p_value(wrong, truth) < SIGNIFICANCE


@SAMPLERS
def test_lanes_in_different_regimes_do_not_disturb_each_other(sampler):
    counts = np.array([0, 2, 60, 82, 300, 17_000, 40_000, 9])
    draws = sampler(np.tile(counts, 60_000), 0.3, width=100).reshape(-1, len(counts))
    assert not draws[:, 0].any()
    for n, column in zip(counts[1:], draws.T[1:], strict=True):
        assert fit_p_value(column, stats.binom(n, 0.3)) > SIGNIFICANCE


@SAMPLERS
@pytest.mark.parametrize("n", [20, 3000])
def test_lanes_and_rows_are_uncorrelated(sampler, n):
    draws = sampler(np.full(128 * 2000, n), 0.3).reshape(-1, 128)
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T)[np.triu_indices(256, 1)]
    assert np.abs(correlations).max() * np.sqrt(len(draws)) < 6.5


@SAMPLERS
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    counts=st.lists(st.integers(0, 300) | st.integers(0, 10**10), min_size=1, max_size=128),
    chance=st.floats(0, 1),
    key=st.integers(0, 2**64 - 1),
)
def test_draws_are_whole_in_range_and_repeatable(sampler, counts, chance, key):
    draws = sampler(counts, chance, key=key)
    assert ((draws >= 0) & (draws <= counts) & (draws == np.floor(draws))).all()
    assert (draws == sampler(counts, chance, key=key)).all()


@SAMPLERS
@pytest.mark.parametrize("counts", [[0, 0], [0, 1, 255, 256, 60_000], [5, 10**9]])
def test_certain_chances_give_none_or_all(sampler, counts):
    assert not sampler(counts, 0.0).any()
    assert sampler(counts, 1.0).tolist() == counts


@SAMPLERS
def test_an_impossible_count_gives_nan_in_its_lane_alone(sampler):
    draws = sampler([-1, np.nan, np.inf, 4], 0.3)
    assert np.isnan(draws).tolist() == [True, True, True, False]


def test_an_impossible_chance_or_mean_gives_nan():
    assert np.isnan(by_chance(5, [-0.1, 1.1, np.nan, np.inf])).all()
    assert np.isnan(by_hazard(5, [-0.1, np.nan])).all()
    assert np.isnan(poisson([-1, np.nan, np.inf])).all()
    with pytest.raises(ValueError, match="between 0 and 1"):
        build_tables([1.5])


def held_probabilities(block, tier, digit, n):
    """What a digit's coarse and fine tables give each outcome from 0 to n, and the fine's share."""
    coarse, place_bits, slope, fine, size, bits = map(int, block[tier * FIELDS :][:FIELDS])
    places = 2**place_bits
    entries = block[coarse:].view(np.uint16)[digit * places :][:places].astype(int)
    kept = entries // places / 2**16
    by_place = kept + np.bincount(entries % places, 1 / places - kept, places)
    used = np.flatnonzero(by_place[:-1])
    held = np.bincount((digit * slope >> 8) + used - (places - 1) // 2, by_place[used], n + 1)
    entries = block[fine + digit * size :][:size]
    below, above, share = (entries >> bits) % 2**bits, entries % 2**bits, entries / 2.0**64
    for outcomes, weights in ((below, share), (above, 1 - share)):
        held += np.bincount(outcomes.astype(int), weights, n + 1) * by_place[-1] / size
    return held, by_place[-1]


@pytest.mark.parametrize("chance", [0, 1e-12, 1e-5, 0.058, 0.5, 0.946, 1 - 1e-9, 1])
def test_tables_hold_the_exact_probabilities(chance):
    block = tables_for(chance)
    for tier in range(TIERS):
        unit, digits = (1, 2 << tier) if tier < LOW_TIERS else (256, 2 << (tier - LOW_TIERS))
        for digit in {0, 1, digits // 2, digits - 1}:
            n = unit * digit
            held, fine_share = held_probabilities(block, tier, digit, n)
            assert np.abs(held - stats.binom.pmf(np.arange(n + 1), n, chance)).max() < 3e-13
            assert fine_share < 0.01


@pytest.mark.parametrize(("n", "p"), [(255, 0.058), (16_128, 0.21)])
def test_draws_beyond_the_coarse_tables_follow_the_tails(n, p):
    truth, draws = stats.binom(n, p), by_table(np.full(4_000_000, n), p, key=key_for(n))
    low, high = truth.ppf([1e-5, 1 - 1e-5])
    for beyond, chance in ((draws <= low, truth.cdf(low)), (draws >= high, truth.sf(high - 1))):
        assert stats.binomtest(int(beyond.sum()), len(draws), chance).pvalue > SIGNIFICANCE
    assert fit_p_value(draws, truth) > SIGNIFICANCE


@lean_kernel
def ratios(outcomes, n, p, out):
    centre, odds = (n + 1) * p, p / (1 - p)
    for i, k in enumerate(outcomes):
        out[0, i], out[2, i] = log_ratio_bounds(k, centre, odds)
        out[1, i] = log_ratio(k, n, np.floor(centre), odds)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(log_mean=st.floats(np.log(20), np.log(1e5)), p=st.floats(1e-4, 0.5))
def test_the_squeeze_encloses_the_true_probability_ratio(log_mean, p):
    n = np.ceil(np.exp(log_mean) / p)
    sd = np.sqrt(n * p * (1 - p))
    k = np.unique(np.clip(np.floor(n * p + sd * np.linspace(-25, 25, 500)), 0, n))
    out = np.empty((3, len(k)))
    ratios(k, n, p, out)
    with np.errstate(divide="ignore"):
        true = np.log(stats.binom.pmf(k, n, p) / stats.binom.pmf(np.floor((n + 1) * p), n, p))
    lower, exact, upper = out
    np.testing.assert_allclose(exact[true > -600], true[true > -600], atol=1e-8)
    assert ((lower <= exact) & (exact <= upper)).all()
