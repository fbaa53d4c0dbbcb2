"""The classifier two-sample test (Lopez-Paz and Oquab 2017), for weighted and repeated draws."""

from __future__ import annotations

import numpy as np
from threadpoolctl import threadpool_limits

from epiarena.methods.result import Result
from epiarena.methods.weights import evenly_by_weight
from epiarena.models.arrays import Bools, Floats

POINTS = 2000


def classifier_accuracy(first: Result, second: Result, rng: np.random.Generator) -> float | None:
    """How often boosted trees tell which sample a held-out draw is from: 0.5 if they are alike.

    None if either has too few distinct draws to hold some out.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.metrics import balanced_accuracy_score

    (ours, our_half), (theirs, their_half) = _split(first, rng), _split(second, rng)
    points, held_out = np.vstack([ours, theirs]), np.hstack([our_half, their_half])
    labels = np.arange(2 * POINTS) >= POINTS
    if len(set(zip(labels, held_out, strict=True))) < 4:
        return None
    accuracies = []
    with threadpool_limits(1):
        for test in (held_out, ~held_out):
            features = _with_principal_axes(points, points[labels & ~test])
            trees = HistGradientBoostingClassifier(
                max_iter=25, learning_rate=0.2, max_leaf_nodes=8, max_bins=48, random_state=0
            )
            chances = trees.fit(features[~test], labels[~test]).predict_proba(features[test])[:, 1]
            # The halves may be uneven, so a guess is made against the share seen in training.
            guesses = chances > labels[~test].mean()
            accuracies.append(balanced_accuracy_score(labels[test], guesses))
    return float(np.mean(accuracies))


def _split(result: Result, rng: np.random.Generator) -> tuple[Floats, Bools]:
    """Equally weighted draws, in two halves that are as good as independent.

    A classifier that met a draw, or its neighbour in a chain, would know it again and seem to
    tell the samples apart. So chains are cut in time, and all copies of a draw stay together.
    """
    assert result.draws is not None
    chosen = evenly_by_weight(result.weights, POINTS, rng.random())
    points, length = result.points[chosen], result.draws.shape[1]
    if result.rhat is None:
        later = rng.permutation(len(result.points))[chosen] % 2 == 1
    else:
        later = chosen % length >= length / 2
    if np.array_equal(points, np.round(points)):
        return points, later  # Whole numbers repeat by nature.
    _, first_copy, kind = np.unique(points, axis=0, return_index=True, return_inverse=True)
    return points, later[first_copy[kind.ravel()]]


def _with_principal_axes(points: Floats, known: Floats, most: int = 8) -> Floats:
    """Trees cut along axes. The narrowest directions of `known` show them its correlations.

    Those must be training points: a held-out one would be told apart for having shaped them.
    """
    centre, scale = known.mean(axis=0), np.where(np.ptp(known, axis=0) > 0, known.std(axis=0), 1)
    standard = (known - centre) / scale
    _, axes = np.linalg.eigh(standard.T @ standard)
    return np.hstack([points, (points - centre) / scale @ axes[:, :most]])
