"""Nanoseconds a binomial draw, beside NumPy's generator: `python benchmarks/draws.py`."""

from __future__ import annotations

import numpy as np
from rich.console import Console
from rich.table import Table
from timing import hardware, race, require_agreement

from epiarena.models.kernels.alias import build_tables, move_by_table
from epiarena.models.kernels.bits import subkey
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.moves import move_by_chance
from epiarena.models.kernels.pointers import pointer_to, shifted

CHANCE, LANES, DRAWS, PASSES = 0.1, 128, 2**14, 16


@lean_kernel
def draw_rows(is_shared, key, tables, counts, chances, out):
    """Until the last pass, people move from a row to itself and so leave its counts alone."""
    for row in range(0, DRAWS * PASSES, LANES):
        source = shifted(pointer_to(counts), row % DRAWS)
        target = pointer_to(out) if row >= DRAWS * (PASSES - 1) else source
        if is_shared:
            move_by_table(subkey(key, row), pointer_to(tables), 0, source, target, LANES)
        else:
            move_by_chance(subkey(key, row), pointer_to(chances), source, target, LANES)


def contenders(counts):
    tables, chances = build_tables([CHANCE]), np.full(LANES, CHANCE)
    whole = counts.astype(np.int64)

    def ours(is_shared, seed):
        out = np.zeros(LANES)
        draw_rows(is_shared, np.uint64(seed), tables, counts.copy(), chances, out)
        return out.sum() / DRAWS

    def numpy(seed):
        generator = np.random.default_rng(seed)
        return [generator.binomial(whole, CHANCE) for _ in range(PASSES)][-1].mean()

    return {
        "one chance for all": lambda seed: ours(True, seed),
        "a chance for each": lambda seed: ours(False, seed),
        "NumPy": numpy,
    }


def main():
    table = Table(
        "n", *contenders(np.zeros(DRAWS)), title=f"ns a draw, p = {CHANCE}", caption=hardware()
    )
    for n in (3, 30, 200, 5000, 10**6):
        timings = race(contenders(np.random.default_rng(n).poisson(n, DRAWS).astype(float)))
        for timing in timings[:-1]:
            require_agreement(timing, timings[-1])
        table.add_row(f"{n:,}", *(f"{t.typical / DRAWS / PASSES * 1e9:.1f}" for t in timings))
    Console().print(table)


if __name__ == "__main__":
    main()
