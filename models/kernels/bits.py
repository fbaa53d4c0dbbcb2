"""Counter-based random numbers: draw `counter` of stream `key` is a hash of the two.

With no state to carry, loops over draws vectorise and threads cannot change an answer. The
hash is SplitMix64 (Steele, Lea and Flood 2014), whose sequence a stream walks along.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from epiarena.models.kernels.compiling import inlined, inlined_routine
from epiarena.models.kernels.packs import WIDTH, Pack, as_float, lane_numbers

Key = Any
"""An unsigned 64-bit integer inside kernels."""

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ONE = np.float64(1).view(np.uint64)


@inlined_routine
def _mix(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined_routine
def random_bits(key: Key, counter: int) -> Key:
    return _mix(np.uint64(key) + np.uint64(counter) * _STRIDE)


@inlined_routine
def subkey(key: Key, label: int) -> Key:
    """The key of an independent stream, one for each label; unrelated to `key`'s own draws."""
    return random_bits(np.uint64(key) ^ _FIRST, label)


@inlined
def uniform(key: Key, counter: int) -> float:
    """A draw strictly between 0 and 1."""
    return (float(np.int64(random_bits(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined_routine
def bits_pack(key: Key, number: int) -> Pack:
    """The stream's draws from `number * WIDTH` on."""
    return _mix(np.uint64(key) + np.uint64(number * WIDTH) * _STRIDE + lane_numbers() * _STRIDE)


@inlined_routine
def uniform_pack(key: Key, number: int) -> Pack:
    """The same draws as `uniform` gives, from `number * WIDTH` on."""
    return as_float(bits_pack(key, number) >> 12 | _ONE) - (1 - 2.0**-53)
