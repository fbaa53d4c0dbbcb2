"""Synthetic likelihood (Wood 2010): summaries of the data are taken to be Gaussian.

The summaries are regression estimates of the parameters (Fearnhead and Prangle 2012). Rounds of
importance sampling close in on the posterior, and the last of them is the result. Outbreaks that
die out would spoil the Gaussian, so they are counted apart from it.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from pydantic import Field

from epiarena.methods.convergence import population_result
from epiarena.methods.method import Method
from epiarena.methods.proposals import fit_proposal
from epiarena.methods.result import Result, Target
from epiarena.methods.run import Run, Stream
from epiarena.methods.weights import clipped
from epiarena.models.arrays import Bools, Floats
from epiarena.models.errors import FitError
from epiarena.models.interface import Capability, Model
from epiarena.models.schema import Section

_LEAST_SIZE = 0.1
_MOST_PARAMETERS = 20
_SIMULATIONS_PER_TASK = 2500
_TRAINING_SIMULATIONS = 5000
_FEWEST_TRAINING_SIMULATIONS, _FEWEST_POINTS = 400, 20
_TROUBLING_SKEWNESS = 0.75


class Settings(Section):
    rounds: int = Field(5, ge=0)
    """Rounds that tune the proposal and the summaries, each with a quarter of the points."""
    points: int = Field(4000, ge=200)
    """In the last round."""
    replicates: int | None = Field(None, ge=5)
    """Simulations at each point; by default 40, and 10 more for each parameter."""


def sample(model: Model, settings: Settings, run: Run) -> Result:
    space, proposal = model.space, None
    replicates = settings.replicates or 40 + 10 * len(space)
    for number in range(settings.rounds + 1):
        stream = run.stream.child("round", number)
        count, affordable = settings.points, run.affordable
        if number < settings.rounds:  # A quarter of the last round's points, and of its budget.
            count //= 4
            affordable = partial(run.affordable, (number + 1) / (settings.rounds + 4))
        if proposal is None:
            free, log_ratios = space.to_free(space.sample(stream.rng(), count)), np.zeros(count)
        else:
            free = proposal.sample(stream.rng(), count)
            log_ratios = space.free_log_prior(free) - proposal.log_density(free)

        training = np.clip(affordable() / 3, _FEWEST_TRAINING_SIMULATIONS, _TRAINING_SIMULATIONS)
        [slopes] = run.map(learn_summaries, [(free, int(training), stream.child("summaries"))])
        count = int(min(count, max(affordable() / replicates, _FEWEST_POINTS)))
        free, log_ratios = free[:count], log_ratios[:count]
        batches = np.array_split(free, min(count, -(-count * replicates // _SIMULATIONS_PER_TASK)))
        tasks = [(batch, slopes, replicates, stream.child(i)) for i, batch in enumerate(batches)]
        log_likelihoods, skewness = np.vstack(run.map(weigh, tasks, f"round {number + 1}")).T
        log_weights = log_ratios + log_likelihoods
        if not np.isfinite(log_weights).any():
            raise FitError("the simulated summaries did not vary at any point that was tried")
        proposal = fit_proposal(free, clipped(log_weights), degrees=6)

    skew = float(np.average(skewness, weights=np.exp(log_weights - log_weights.max())))
    warning = "This approximates the posterior by taking summaries of the data to be Gaussian."
    if skew > _TROUBLING_SKEWNESS:
        warning += f" They are not: their skewness is {skew:.1f}."
    return population_result(
        Target.APPROXIMATE,
        space.names,
        space.from_free(free),
        log_weights,
        warnings=[warning],
        diagnostics={"replicates": replicates, "skewness": skew},
    )


def learn_summaries(model: Model, task: tuple[Floats, int, Stream]) -> Floats:
    """The slopes, (features, parameters), that best predict the parameters from the data."""
    from sklearn.linear_model import RidgeCV

    points, simulations, stream = task
    free = np.resize(points, (simulations, len(model.space)))
    offsets, grown = _simulate(model, free, stream)
    if grown.sum() < 10 * len(model.space):
        raise FitError("hardly any simulation came near the size of the data")
    offsets, free = offsets[grown], free[grown]
    scales = np.where(np.ptp(offsets, axis=0) > 0, offsets.std(axis=0), 1)
    regression = RidgeCV(np.logspace(-2, 4, 7), alpha_per_target=True).fit(offsets / scales, free)
    return np.asarray(np.atleast_2d(regression.coef_).T / scales[:, None])


def weigh(model: Model, task: tuple[Floats, Floats, int, Stream]) -> Floats:
    """A row for each point: its log synthetic likelihood, and its summaries' skewness."""
    free, slopes, replicates, stream = task
    offsets, grown = _simulate(model, np.repeat(free, replicates, axis=0), stream)
    by_point = zip(np.split(offsets @ slopes, len(free)), np.split(grown, len(free)), strict=True)
    return np.array([_gaussian(summaries[kept], replicates) for summaries, kept in by_point])


def _gaussian(summaries: Floats, replicates: int) -> tuple[float, float]:
    """The chance of growing, times the density at zero of a Gaussian fitted to those that did."""
    count, size = summaries.shape
    if count < 2 * size + 3:
        return -math.inf, 0
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(summaries.T)))
    if variances[0] <= 1e-12 * variances[-1]:
        return -math.inf, 0
    standard = summaries @ axes / np.sqrt(variances)
    mean = standard.mean(axis=0)
    log_density = -(mean @ mean + np.log(variances).sum()) / 2
    return math.log(count / replicates) + log_density, abs(((standard - mean) ** 3).mean(0)).max()


def _simulate(model: Model, free: Floats, stream: Stream) -> tuple[Floats, Bools]:
    """Simulated less observed features, and which outbreaks grew to a fair share of the real one.

    The features are the values and their square roots, on which counts vary more evenly.
    """
    seen = ~np.isnan(model.data.values)
    simulated = model.simulate(model.space.from_free(free), stream.key())
    values = np.vstack([model.data.values[seen], simulated[:, seen]])
    features = np.hstack([values, np.sign(values) * np.sqrt(np.abs(values))])
    sizes = np.abs(values).sum(axis=1)
    return features[1:] - features[0], sizes[1:] >= _LEAST_SIZE * sizes[0]


def _objection(model: Model, settings: Settings) -> str | None:
    if not model.has_noise:
        return (
            "it is an ODE observed exactly, so its simulations have no spread to fit a Gaussian to"
        )
    size, values = len(model.space), int(np.sum(~np.isnan(model.data.values)))
    if size > (most := min(_MOST_PARAMETERS, values)):
        return f"its {size} parameters need a summary each, and at most {most} can be learned"
    if settings.replicates and settings.replicates < 2 * size + 3:
        return f"the covariance of {size} summaries needs at least {2 * size + 3} replicates"
    return None


SYNTHETIC_LIKELIHOOD = Method(
    "synthetic-likelihood",
    "A Gaussian likelihood for learned summaries of the data, fitted to simulations",
    sample,
    Settings,
    needs=[Capability.SIMULATE],
    check=_objection,
    imports=["sklearn.linear_model"],
)
