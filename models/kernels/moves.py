"""Moving people at random from one row of counts to another, with a chance for each lane."""

from __future__ import annotations

from epiarena.models.kernels.binomial import binomial_pack, leavers_pack, poisson_pack
from epiarena.models.kernels.bits import Key, subkey
from epiarena.models.kernels.compiling import inlined_routine
from epiarena.models.kernels.gathering import to_singles
from epiarena.models.kernels.packs import WIDTH, anywhere, load, select, store
from epiarena.models.kernels.pointers import Pointer


@inlined_routine
def move_by_chance(
    key: Key, chances: Pointer, source: Pointer, target: Pointer, lanes: int
) -> None:
    for lane in range(0, lanes, WIDTH):
        count = load(source, lane, lanes)
        if anywhere(count > 0.0):
            chance = select(count > 0.0, load(chances, lane, lanes), 0.0)
            moved = binomial_pack(subkey(key, lane), count, chance)
            store(source, lane, lanes, count - moved)
            store(target, lane, lanes, load(target, lane, lanes) + moved)


@inlined_routine
def move_at_rate(
    key: Key, rates: Pointer, duration: float, source: Pointer, target: Pointer, lanes: int
) -> None:
    for lane in range(0, lanes, WIDTH):
        count = load(source, lane, lanes)
        if anywhere(to_singles(count) > 0.0):
            moved = leavers_pack(subkey(key, lane), count, load(rates, lane, lanes) * duration)
            store(source, lane, lanes, count - moved)
            store(target, lane, lanes, load(target, lane, lanes) + moved)


@inlined_routine
def arrive_at_rate(key: Key, rates: Pointer, duration: float, target: Pointer, lanes: int) -> None:
    for lane in range(0, lanes, WIDTH):
        arrivals = poisson_pack(subkey(key, lane), load(rates, lane, lanes) * duration)
        store(target, lane, lanes, load(target, lane, lanes) + arrivals)
