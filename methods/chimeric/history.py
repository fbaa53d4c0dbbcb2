"""What is kept of the published sampler's iterations, as traces and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiarena.methods.chimeric.global_first import Iteration
from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.frames import pd

SLOTS_IN_DETAIL = 4
_STATES = ("proposed", "chimeric", "global")


class Summary(NamedTuple):
    """Means over all slots, at one iteration or stacked over several."""

    log_likelihood: Floats
    global_score: Floats
    chimeric_score: Floats
    accepted: Floats


class Detail(NamedTuple):
    """The first few slots in full. `theta` and `scores` hold the three states on one axis."""

    iteration: Ints
    theta: Floats
    scores: Floats
    accepted: Bools
    log_ratios: Floats


def summarise(step: Iteration) -> Summary:
    return Summary(
        step.global_.log_likelihood.mean(),
        step.global_.scores.sum(axis=1).mean(),
        step.chimeric.scores.sum(axis=1).mean(),
        step.accepted.mean(axis=0),
    )


def detail(step: Iteration, number: int) -> Detail:
    few, states = slice(SLOTS_IN_DETAIL), (step.proposed, step.chimeric, step.global_)
    return Detail(
        np.array(number),
        np.stack([state.theta[few] for state in states], axis=1),
        np.stack([state.scores[few] for state in states], axis=1),
        step.accepted[few].copy(),
        step.log_ratios[few].copy(),
    )


def traces(summary: Summary) -> dict[str, Floats]:
    """Acceptance rates are running ones, from the first iteration."""
    so_far = summary.accepted.cumsum(axis=0) / np.arange(1, len(summary.accepted) + 1)[:, None]
    return {
        "log_likelihood": summary.log_likelihood,
        "global_score": summary.global_score,
        "chimeric_score": summary.chimeric_score,
        "acceptance_rate": so_far[:, -1],
        "chimeric_acceptance_rate": so_far[:, :-1].mean(axis=1),
    }


def states_table(details: Detail, names: Sequence[str]) -> pd.DataFrame:
    """A row for each iteration, slot and state, with a column for each parameter."""
    theta = pd.DataFrame(details.theta.reshape(-1, len(names)), columns=list(names))
    keys = _keys(details, "state", _STATES)
    # A parameter may itself be called `slot` or `state`.
    keys.columns = pd.Index([f"{key}_" if key in names else key for key in keys.columns])
    return pd.concat([keys, theta], axis=1)


def decisions_table(details: Detail, labels: Sequence[str]) -> pd.DataFrame:
    """A row for each iteration, slot and block, the last of which is the global decision."""
    scores = details.scores.copy()
    scores[..., -1] = scores.sum(axis=-1)
    return _keys(details, "block", [*labels, "(global)"]).assign(
        **{f"{state}_score": scores[:, :, i].ravel() for i, state in enumerate(_STATES)},
        probability=np.exp(np.minimum(details.log_ratios, 0)).ravel(),
        accepted=details.accepted.ravel().astype(int),
    )


def _keys(details: Detail, name: str, values: Sequence[str]) -> pd.DataFrame:
    slots = range(1, details.theta.shape[1] + 1)
    levels = [details.iteration.tolist(), slots, values]
    index = pd.MultiIndex.from_product(levels, names=["iteration", "slot", name])
    return index.to_frame(index=False)
