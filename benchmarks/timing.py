"""Timing rivals fairly: on one core, in alternating runs, with compilation apart.

A contender is a function of a seed that does the work once and returns its answer. Run as a
script, this names the hardware.
"""

from __future__ import annotations

import math
import os
import platform
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median, variance
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from scipy import stats
from threadpoolctl import threadpool_limits

from epiarena.models.threads import using_workers

SYNTHETIC = "--synthetic" in sys.argv
"""Whether to do without the studies' data."""

_UNITS = [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]


@dataclass
class Timing:
    """One contender's runs."""

    name: str
    seconds: list[float] = field(default_factory=list)
    answers: list[Any] = field(default_factory=list)

    @property
    def typical(self) -> float:
        return median(self.seconds)


def race(
    contenders: Mapping[str, Callable[[int], Any]],
    repeats: int = 7,
    warm_up: bool = True,
    clock: Callable[[], float] = time.process_time,
) -> list[Timing]:
    """Time each contender by `clock`. Without `warm_up`, the caller has compiled them."""
    timings = [Timing(name) for name in contenders]
    with using_workers(1), threadpool_limits(1):
        for contender in contenders.values() if warm_up else ():
            contender(0)
        for seed in range(1, repeats + 1):
            for timing in timings:
                began = clock()
                timing.answers.append(contenders[timing.name](seed))
                timing.seconds.append(clock() - began)
    return timings


def require_agreement(ours: Timing, theirs: Timing) -> None:
    """Stop unless two contenders' random answers have the same means, by Welch's test."""
    if not np.all(stats.ttest_ind(ours.answers, theirs.answers, equal_var=False).pvalue > 1e-4):
        answers = [f"{each.name} gives {np.mean(each.answers, axis=0)}" for each in (ours, theirs)]
        raise SystemExit(", but ".join(answers))


def print_row(work: str, ours: str, beside: str, theirs: str, ratio: str, aim: str = "") -> None:
    """A row of the Markdown table that `run.py` prints."""
    print("|", " | ".join([work, ours, beside, theirs, ratio, aim]), "|", flush=True)


def print_race(work: str, timings: list[Timing], aim: float) -> None:
    """A row for each rival of the first contender, once their answers are found to agree."""
    ours, *rivals = timings
    for rival in rivals:
        require_agreement(ours, rival)
        print_times(work, ours.typical, rival.name, rival.typical, aim)


def print_times(work: str, ours: float, beside: str, theirs: float, aim: float | None) -> None:
    print_row(work, duration(ours), beside, duration(theirs), *judged(theirs / ours, aim))


def judged(ratio: float, aim: float | None) -> tuple[str, str]:
    verdict = "" if aim is None else f"{aim:g}×" + (", missed" if ratio < aim else "")
    return f"{ratio:,.{2 if ratio < 3 else 1 if ratio < 100 else 0}f}×", verdict


def duration(seconds: float) -> str:
    scale, unit = next(pair for pair in _UNITS if seconds >= pair[0] or pair[1] == "ns")
    return f"{float(f'{seconds / scale:.3g}'):,g} {unit}"


def report(title: str, timings: list[Timing]) -> None:
    """Print each contender's time, also as a multiple of the first's, and its mean answer."""
    table = Table("", "seconds", "range", "ratio", "answer", title=title, caption=hardware())
    for timing in timings:
        table.add_row(
            timing.name,
            f"{timing.typical:.3g}",
            f"{min(timing.seconds):.3g} to {max(timing.seconds):.3g}",
            f"{timing.typical / timings[0].typical:.1f}",
            _mean_and_error(timing),
        )
    Console().print(table)


def hardware() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    vectors = ", AVX-512" * any("avx512f" in line for line in lines)
    processor = f"{names[0] if names else platform.machine()}{vectors}"
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def _mean_and_error(timing: Timing) -> str:
    answers = timing.answers
    if len(answers) < 2 or not all(isinstance(x, float) and math.isfinite(x) for x in answers):
        return ""
    return f"{fmean(answers):.2f} ± {math.sqrt(variance(answers) / len(answers)):.2f}"


if __name__ == "__main__":
    print(f"Measured on: {hardware()}.")
