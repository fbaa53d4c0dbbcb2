"""Binomial draws for a chance that all lanes share, by Walker's alias method.

A count is split into its two base-256 digits, and each digit's share of the draw is one look-up.
For each chance there are tiers of tables: tier t serves rows whose largest count has t + 1 binary
digits, and has a table for each value that the digit can then take. Small counts so use small
tables, which stay in the cache. An entry holds, from its top bit down, a threshold, the outcome
below it and the outcome above. No probability is out by more than about 1e-12.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros
from numpy.typing import NDArray

from epiarena.models.kernels.alias_tables import FIELDS, LOW_TIERS, TIERS, tables_for
from epiarena.models.kernels.binomial import binomial_pack
from epiarena.models.kernels.bits import Key, bits_pack, subkey
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.packs import (
    WIDTH,
    Pack,
    as_bits,
    as_float,
    gather,
    largest,
    load,
    select,
    spread,
    store,
)
from epiarena.models.kernels.pointers import Pointer, shifted

# Added to a count, this leaves the count in the low bits of the float.
_SHIFT = 2.0**52
_SHIFT_BITS = np.float64(_SHIFT).view(np.uint64)
_LARGEST_DIGIT = 2 ** (TIERS - LOW_TIERS) - 1
# A larger high digit is drawn in several parts, while that is quicker than rejection.
_LARGEST_COUNT = 256 * 6 * _LARGEST_DIGIT


def build_tables(chances: Sequence[float]) -> NDArray[np.uint64]:
    """The tables of all `chances` in one array, which begins with where each one's start."""
    blocks = [_remembered_tables(float(chance)) for chance in chances]
    starts = len(blocks) + np.cumsum([0, *map(len, blocks)])[:-1]
    return np.concatenate([starts.astype(np.uint64), *blocks])


_remembered_tables = lru_cache(maxsize=128)(tables_for)


@inlined_routine
def move_by_table(
    key: Key, tables: Pointer, table: int, source: Pointer, target: Pointer, lanes: int
) -> None:
    """Move each person with the chance that was at position `table` when `tables` was built."""
    most = _largest_count(source, lanes)
    if most == 0:
        return
    block = shifted(tables, tables[table])
    low_tier = _tier(block, 63 - leading_zeros(min(most, 255)))
    number = 0
    for lane in range(0, lanes, WIDTH):
        count = load(source, lane, lanes)
        if most > _LARGEST_COUNT:
            chance = spread(as_float(block[TIERS * FIELDS]))
            moved = binomial_pack(subkey(key, lane), count, chance)
        else:
            whole = as_bits(count + _SHIFT) ^ _SHIFT_BITS
            moved = _look_up(low_tier, whole & 255, bits_pack(key, number))
            number += 1
            high, top = whole >> 8, most >> 8
            while top > 0:
                part = min(top, _LARGEST_DIGIT)
                digit = select(high > part, part, high)
                tier = _tier(block, LOW_TIERS + 63 - leading_zeros(part))
                moved += _look_up(tier, digit, bits_pack(key, number))
                high, top, number = high - digit, top - part, number + 1
        store(source, lane, lanes, count - moved)
        store(target, lane, lanes, load(target, lane, lanes) + moved)


@inlined_routine
def _largest_count(counts: Pointer, lanes: int) -> Any:
    """Huge if any count is negative or NaN."""
    most = spread(np.uint64(0))
    for lane in range(0, lanes, WIDTH):
        count = as_bits(load(counts, lane, lanes) + _SHIFT) ^ _SHIFT_BITS
        most = select(count > most, count, most)
    return np.int64(min(largest(most), _SHIFT_BITS))


@inlined_routine
def _tier(block: Pointer, tier: int) -> Any:
    start, size, outcome_bits = (
        block[tier * FIELDS],
        block[tier * FIELDS + 1],
        block[tier * FIELDS + 2],
    )
    return shifted(block, start), size, outcome_bits


@inlined_routine
def _look_up(tier: Any, digit: Pack, bits: Pack) -> Pack:
    entries, size, outcome_bits = tier
    # A fixed-point number below `size`: its whole part picks the entry, the rest the outcome.
    place = (bits >> 12) * size
    entry = gather(entries, digit * size + (place >> 52))
    outcome = select(place << 12 < entry, entry >> outcome_bits, entry)
    outcome &= (spread(np.uint64(1)) << outcome_bits) - 1
    return as_float(outcome | _SHIFT_BITS) - _SHIFT
