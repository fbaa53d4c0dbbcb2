"""Timing rivals fairly: on one core, in alternating runs, with compilation apart.

A contender is a function of a seed that does the work once and returns its answer.
"""

from __future__ import annotations

import math
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median, variance
from typing import Any

from rich.console import Console
from rich.table import Table
from scipy import stats
from threadpoolctl import threadpool_limits

from epiarena.models.threads import using_workers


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
    contenders: Mapping[str, Callable[[int], Any]], repeats: int = 7, warm_up: bool = True
) -> list[Timing]:
    """Time each contender in CPU seconds. Without `warm_up`, the caller has compiled them."""
    timings = [Timing(name) for name in contenders]
    with using_workers(1), threadpool_limits(1):
        for contender in contenders.values() if warm_up else ():
            contender(0)
        for seed in range(1, repeats + 1):
            for timing in timings:
                began = time.process_time()
                timing.answers.append(contenders[timing.name](seed))
                timing.seconds.append(time.process_time() - began)
    return timings


def require_agreement(ours: Timing, theirs: Timing) -> None:
    """Stop unless two contenders' random answers have the same mean, by Welch's test."""
    if not stats.ttest_ind(ours.answers, theirs.answers, equal_var=False).pvalue > 1e-4:
        answers = [f"{each.name} gives {_mean_and_error(each)}" for each in (ours, theirs)]
        raise SystemExit(", but ".join(answers))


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
    return f"{names[0] if names else platform.machine()}, Python {platform.python_version()}"


def _mean_and_error(timing: Timing) -> str:
    answers = timing.answers
    if len(answers) < 2 or not all(isinstance(x, float) and math.isfinite(x) for x in answers):
        return ""
    return f"{fmean(answers):.2f} ± {math.sqrt(variance(answers) / len(answers)):.2f}"
