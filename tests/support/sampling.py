"""Running the row samplers from Python, and judging draws against a distribution."""

import numpy as np
from scipy import stats

from epiarena.models.kernels.alias import build_tables, move_by_table
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.moves import arrive_at_rate, move_at_rate, move_by_chance
from epiarena.models.kernels.pointers import pointer_to, shifted

SIGNIFICANCE = 1e-6


@lean_kernel
def _draw_rows(sampler, key, counts, values, tables, out, width):
    for start in range(0, len(out), width):
        lanes, row_key = min(width, len(out) - start), subkey(key, start)
        source, given = shifted(pointer_to(counts), start), shifted(pointer_to(values), start)
        target = shifted(pointer_to(out), start)
        if sampler == 0:
            move_by_chance(row_key, given, source, target, lanes)
        elif sampler == 1:
            move_at_rate(row_key, given, 0.5, source, target, lanes)
        elif sampler == 2:
            arrive_at_rate(row_key, given, 1.0, target, lanes)
        else:
            move_by_table(row_key, pointer_to(tables), 1, source, target, lanes)


def _draw(sampler, counts, values, key=1, width=128, tables=None):
    counts, values = (np.array(row, float) for row in np.broadcast_arrays(counts, values))
    tables = np.zeros(1, np.uint64) if tables is None else tables
    source, target = np.append(counts, np.full(32, 7.0)), np.ones(len(counts) + 32)
    _draw_rows(sampler, np.uint64(key), source, values, tables, target[:-32], width)
    assert (source[-32:] == 7).all() and (target[-32:] == 1).all(), "wrote past the end of a row"
    moved = target[:-32] - 1
    assert sampler == 2 or (np.isnan(moved) | (source[:-32] + moved == counts)).all()
    return moved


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
