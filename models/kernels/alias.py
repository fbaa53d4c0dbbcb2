"""Binomial draws for a chance that all lanes share, by Walker's alias method.

A count is split into its two base-256 digits, and each digit's share of the draw is one look-up.
For each chance there are tiers of tables: tier t serves rows whose largest count has t + 1 binary
digits, and has a table for each value that the digit can then take.

Speed depends on the tables staying in the cache, so a look-up goes to a coarse table of 16-bit
entries, which holds each likely outcome's probability rounded down. What that leaves over, about
one draw in a thousand, is an outcome of its own, which sends the draw on to a fine table of the
remainders and the tails. No probability is out by more than about 1e-13.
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
from epiarena.models.kernels.compiling import inlined_routine, routine
from epiarena.models.kernels.gathering import (
    first_halves,
    gather_quarters,
    gather_words,
    to_floats,
    to_halves,
    to_singles,
    to_words,
)
from epiarena.models.kernels.packs import (
    WIDTH,
    Pack,
    anywhere,
    as_bits,
    as_float,
    largest,
    load,
    select,
    spread,
    store,
)
from epiarena.models.kernels.pointers import Pointer, shifted

_HUGE = np.float32(2.0**24).view(np.uint32)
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
    if most > _LARGEST_COUNT:
        _move_many(key, as_float(block[TIERS * FIELDS]), source, target, lanes)
        return
    top = most >> 8
    low = _tier(block, 63 - leading_zeros(min(most, 255)))
    high = _tier(block, LOW_TIERS + 63 - leading_zeros(min(top | 1, _LARGEST_DIGIT)))
    parts = (top + _LARGEST_DIGIT - 1) // _LARGEST_DIGIT
    for lane in range(0, lanes, WIDTH):
        count, number = load(source, lane, lanes), 3 * lane
        whole, bits = to_halves(count), first_halves(bits_pack(key, number))
        drawn = _look_up(low, whole & 255, bits & 0xFFFF, key, number + 1)
        left = whole >> 8
        for part in range(parts):
            if part:
                number += 3
                bits = first_halves(bits_pack(key, number))
            digit = select(left > _LARGEST_DIGIT, _LARGEST_DIGIT, left)
            drawn += _look_up(high, digit, bits >> 16, key, number + 2)
            left -= digit
        store(source, lane, lanes, count - to_floats(drawn))
        store(target, lane, lanes, load(target, lane, lanes) + to_floats(drawn))


@inlined_routine
def _move_many(key: Key, chance: float, source: Pointer, target: Pointer, lanes: int) -> None:
    for lane in range(0, lanes, WIDTH):
        count = load(source, lane, lanes)
        moved = binomial_pack(subkey(key, lane), count, spread(chance))
        store(source, lane, lanes, count - moved)
        store(target, lane, lanes, load(target, lane, lanes) + moved)


@inlined_routine
def _largest_count(counts: Pointer, lanes: int) -> Any:
    """Huge if any count is negative or NaN."""
    most = to_halves(spread(0.0))
    for lane in range(0, lanes, WIDTH):
        count = as_bits(to_singles(load(counts, lane, lanes)) + 0.0)  # The sum turns -0 into 0.
        most = select(count > most, count, most)
    return np.int64(largest(to_halves(as_float(select(most > _HUGE, _HUGE, most)))))


@inlined_routine
def _tier(block: Pointer, tier: int) -> Any:
    fields = shifted(block, tier * FIELDS)
    return shifted(block, fields[0]), fields[1], fields[2], block, fields


@inlined_routine
def _look_up(tier: Any, digit: Pack, bits: Pack, key: Key, number: int) -> Pack:
    """The low `bits` pick an entry, and the rest choose between its own place and its partner."""
    entries, place_bits, slope, block, fields = tier
    last = (1 << place_bits) - 1
    entry = gather_quarters(entries, digit << place_bits | bits & last)
    place = select(bits | last < entry, bits, entry) & last
    outcome = (digit * slope >> 8) + place - (last >> 1)
    if anywhere(place == last):
        fine = _look_up_finely(block, fields, select(place == last, digit, 0), key, number)
        outcome = select(place == last, fine, outcome)
    return outcome


@routine
def _look_up_finely(block: Pointer, fields: Pointer, digit: Pack, key: Key, number: int) -> Pack:
    entries, size, outcome_bits = shifted(block, fields[3]), fields[4], fields[5]
    # A fixed-point number below `size`: its whole part picks the entry, the rest the outcome.
    place = (bits_pack(key, number) >> 12) * size
    entry = gather_words(entries, to_words(digit) * size + (place >> 52))
    outcome = select(place << 12 < entry, entry >> outcome_bits, entry)
    return to_halves(outcome & (1 << outcome_bits) - 1)
