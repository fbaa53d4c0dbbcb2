"""What Markov chain samplers share: running in rounds, joining stretches, spotting strays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from epiarena.methods.result import Result
from epiarena.methods.run import Run
from epiarena.models.arrays import Floats, Ints

Record = TypeVar("Record", bound=tuple[Any, ...])

# In sds of the log target. Chains that explore one mode differ in level by less than one.
_STRANDED_GAP = 4.0


def in_rounds(
    run: Run, advance: Callable[[str], None], summarise: Callable[[], Result], usual: int, most: int
) -> Result:
    """Call `advance(stage)` until the summary has converged, or the `usual` number of times.

    With a budget the rounds go on to the `most` that memory allows, unless it runs out first.
    """
    last, next_look = max(most, usual) if run.budget else usual, 1.0
    for count in range(1, last + 1):
        advance(f"round {count}")
        if count == last or run.spent_all():
            break
        if not run.aims_to_spend_all and count >= next_look:
            if (result := summarise()).converged:
                return result
            # Looking costs more as the draws pile up.
            next_look = 1.3 * count if run.budget else 0
    return summarise()


def stacked(records: Sequence[Record]) -> Record:
    """Named tuples of one kind as one, with a new first axis in each field."""
    return type(records[0])(*map(np.stack, zip(*records, strict=True)))


def joined(records: Sequence[Record], axis: int = 0) -> Record:
    """Named tuples of arrays as one, end to end."""
    return type(records[0])(*(np.concatenate(field, axis) for field in zip(*records, strict=True)))


def stranded_chains(log_targets: Floats) -> Ints:
    """The chains whose log target, (chains, steps), stays far below that of the best ones."""
    level = np.median(log_targets, axis=1)
    if not np.isfinite(level).any():
        return np.arange(len(level))
    better_half = log_targets[np.isfinite(level) & (level >= np.median(level))]
    spread = np.median([np.std(chain[np.isfinite(chain)]) for chain in better_half])
    return np.flatnonzero(level < level.max() - _STRANDED_GAP * max(spread, 1.0))


def stranded_doubts(log_targets: Floats, noun: str = "chains") -> list[str]:
    """The same as a sentence for `chain_result`, if any chain is stranded."""
    if not len(stranded := stranded_chains(log_targets)):
        return []
    return [
        f"{len(stranded)} of the {len(log_targets)} {noun} stayed stranded far below the others' "
        "posterior density, so their draws are not a mode of the posterior."
    ]
