"""Putting the difference between two posteriors into words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from epiarena.judging.agreement import Gaps
from epiarena.methods.result import Result
from epiarena.output.printing import with_error

_NUMBERS = ("three", "four", "five", "six", "seven", "eight", "nine", "ten")


def faults(other: Result, gaps: Gaps) -> Iterator[str]:
    """The worst spread and the worst mean, where they are out by more than chance allows."""
    if gaps.spread_is_off.any():
        i = int(np.argmax(gaps.misfits * gaps.spread_is_off))
        mean, sd = other.mean().iloc[i], other.sd().iloc[i]
        # From the gaps, which may be those of several repeats.
        ours = with_error(mean + gaps.errors[i] * sd, gaps.ratios[i] * sd)
        figures = f" ({ours}, not {with_error(mean, sd)})" if sd > 1e-9 * abs(mean) else ""
        yield f"is {_sureness(gaps.ratios[i])} {other.names[i]}{figures}"
    if gaps.mean_is_off.any():
        i = int(np.argmax(np.abs(gaps.errors) * gaps.mean_is_off))
        side = "high" if gaps.errors[i] > 0 else "low"
        yield f"puts {other.names[i]} {abs(gaps.errors[i]):.1f} sd too {side}"


def is_too_narrow(gaps: Gaps) -> bool:
    """Whether the worst of the spreads is out, and too small."""
    worst = np.argmax(gaps.misfits * gaps.spread_is_off)
    return bool(gaps.spread_is_off[worst] and gaps.ratios[worst] < 1)


def _sureness(ratio: float) -> str:
    if ratio < 1e-6:
        return "wrongly certain of"
    factor = max(ratio, 1 / ratio)
    if factor < 1.9:
        return f"about {abs(round(ratio - 1, 1)):.0%} too {'wide' if ratio > 1 else 'narrow'} for"
    times = f"{float(f'{factor:.2g}'):,g}"
    if 2.8 <= factor < 10.5:
        times = _NUMBERS[round(factor) - 3]
    return f"about {times} times too {'unsure' if ratio > 1 else 'sure'} of"


def joined(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else names[0]


def sentence(text: str) -> str:
    return " ".join(text.split()).rstrip(".") + "."
