"""Running the row samplers from Python, and judging draws against a distribution."""

import numpy as np
from scipy import stats

from epiarena.models.kernels.alias import alias_row, build_tables
from epiarena.models.kernels.binomial import SCRATCH_SIZE, binomial_row, leavers_row
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.pointers import pointer_to, shifted
from epiarena.models.kernels.poisson import poisson_row

SIGNIFICANCE = 1e-6


@lean_kernel
def _draw_rows(sampler, key, counts, values, tables, out, width, scratch):
    spare = pointer_to(scratch)
    for start in range(0, len(out), width):
        lanes, row_key = min(width, len(out) - start), subkey(key, start)
        count, value = shifted(pointer_to(counts), start), shifted(pointer_to(values), start)
        drawn = shifted(pointer_to(out), start)
        if sampler == 0:
            binomial_row(row_key, count, value, drawn, lanes, spare)
        elif sampler == 1:
            leavers_row(row_key, count, value, 0.5, drawn, lanes, spare)
        elif sampler == 2:
            poisson_row(row_key, value, drawn, lanes, spare)
        else:
            alias_row(row_key, pointer_to(tables), 1, count, drawn, lanes, spare)


def _draw(sampler, counts, values, key=1, width=128, tables=None):
    counts, values = (np.array(row, float) for row in np.broadcast_arrays(counts, values))
    tables = np.zeros(1, np.uint64) if tables is None else tables
    padded = np.full(len(counts) + 32, -7.0)
    scratch = np.full(SCRATCH_SIZE, np.nan)
    _draw_rows(sampler, np.uint64(key), counts, values, tables, padded[:-32], width, scratch)
    assert (padded[-32:] == -7).all(), "wrote past the end of a row"
    return padded[:-32]


def by_chance(counts, chances, **options):
    return _draw(0, counts, chances, **options)


def by_hazard(counts, chances, **options):
    with np.errstate(divide="ignore", invalid="ignore"):
        return _draw(1, counts, -2 * np.log1p(-np.asarray(chances, float)), **options)


def by_table(counts, chance, **options):
    return _draw(3, counts, chance, tables=build_tables([0.25, chance]), **options)


def poisson(means, **options):
    return _draw(2, 0, means, **options)


def fit_p_value(draws, distribution):
    """Chi-square on bins that narrow towards both tails, as far as ten expected draws."""
    tail = np.geomspace(10 / len(draws), 0.05, 8)
    edges = np.unique(distribution.ppf([*tail, *np.linspace(0.1, 0.9, 17), *(1 - tail)]))
    below = distribution.cdf(edges)
    edges = edges[(below * len(draws) >= 5) & ((1 - below) * len(draws) >= 5)]
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(draws)
    if len(edges) == 0:  # Nearly all the mass is on one value.
        usual = distribution.median()
        return stats.poisson.sf(
            (draws != usual).sum() - 1, len(draws) * (1 - distribution.pmf(usual))
        )
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    return stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(edges))
