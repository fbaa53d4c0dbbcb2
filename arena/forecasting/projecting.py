"""From a fit to simulated futures. Nothing here is given data from after the origin."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epiarena.forecasting.origins import Origin
from epiarena.forecasting.states import filtered, on_trajectory
from epiarena.judging.predictions import as_fitted
from epiarena.methods.result import Result
from epiarena.methods.run import Stream
from epiarena.models.arrays import Floats
from epiarena.models.errors import FitError, InputError, listed
from epiarena.models.interface import Capability, Model, Process

AS_FITTED = ""
"""The name of the forecast proper, among its scenarios."""

MOST_FILTERS = 200
FEWEST_PARTICLES = 256
FEWEST_EFFECTIVE_PARTICLES = 5
HISTORIES_PER_RUN = 100


class Futures(NamedTuple):
    samples: dict[str, Floats]
    """By scenario, simulated observations, (runs, targets, columns)."""
    state: str
    """How the hidden state at the origin was estimated."""
    warnings: Sequence[str] = ()


def project(
    models: Mapping[str, Model], result: Result, origin: Origin, runs: int, stream: Stream
) -> Futures:
    """`models` are blinded, by scenario. All go on from the same states and random numbers."""
    model = models[AS_FITTED]
    if model.lacks(Capability.ADVANCE):
        return _from_closest(model, result, origin, runs, stream)
    fitted = {name: as_fitted(one, result) for name, one in models.items()}
    return _from_states(fitted, result, origin, runs, stream)


def check_scenario(model: Model, scenario: Model) -> None:
    """A scenario takes over the fitted model's states and draws, so must have a place for them."""
    if new := [name for name in scenario.space.names if name not in model.space.names]:
        raise InputError(f"gives a prior to {listed(new)}, which the fit will not draw")

    def outline(one: Model) -> tuple[object, ...]:
        process, theta = one.process(complete=True), one.space.sample(Stream(0).rng(), 1)
        layout = process.variables, process.start(theta, 1, 0).shape
        return *layout, one.simulator, one.data.columns, one.data.times.tolist()

    if outline(scenario) != outline(model):
        raise InputError(
            "cannot take over from the fitted state, as it changes the compartments, the delays, "
            "the simulator or what is observed"
        )


def _from_states(
    models: Mapping[str, Model], result: Result, origin: Origin, runs: int, stream: Stream
) -> Futures:
    model, parts = models[AS_FITTED], _matching_parts(models)
    row = int(np.searchsorted(model.data.times, origin.targets[0])) - 1
    repeats = math.ceil(runs / MOST_FILTERS) if model.is_random else 1
    theta = result.resample(math.ceil(runs / repeats), stream.child("draws").seed)
    particles = max(int(result.diagnostics.get("particles", 0)), FEWEST_PARTICLES)
    estimates = [
        filtered(model, part, theta, row, repeats, particles, stream.child("state", index))
        if model.is_random
        else on_trajectory(part, theta, row, stream.child("state", index))
        for index, part in enumerate(parts[AS_FITTED])
    ]
    ess = np.min([estimate.ess for estimate in estimates], axis=0)
    if not (kept := ess > 0).any():
        raise FitError("at none of its draws could a particle filter explain the data")

    samples, places = {}, {cell: place for place, cell in enumerate(model.data.columns)}
    for name, scenario in models.items():
        columns = [result.names.index(parameter) for parameter in scenario.space.names]
        each = np.repeat(theta[kept][:, columns], repeats, axis=0)
        future = np.empty((len(each), *origin.observed.shape))
        for index, (part, estimate) in enumerate(zip(parts[name], estimates, strict=True)):
            states = estimate.states[:, kept].reshape(len(estimate.states), len(each))
            own = [places[cell] for cell in part.data.columns]
            for ahead in range(len(origin.targets)):
                key = stream.key("future", index, ahead)
                states, readings = part.measure(states, None, each, row + 1 + ahead, key)
                future[:, ahead, own] = readings.T
        samples[name] = future[:runs]
    state = "filtered at each draw" if model.is_random else "the ODE's trajectory at each draw"
    return Futures(samples, state, _filter_warnings(ess))


def _matching_parts(models: Mapping[str, Model]) -> dict[str, Sequence[Process]]:
    """Independent parts are filtered apart, unless a scenario joins or splits them."""
    wholes = {name: model.process(complete=True) for name, model in models.items()}
    parts = {name: whole.parts() for name, whole in wholes.items()}
    layouts = {tuple(part.variables for part in own) for own in parts.values()}
    return parts if len(layouts) == 1 else {name: [whole] for name, whole in wholes.items()}


def _filter_warnings(ess: Floats) -> list[str]:
    warnings = []
    if lost := int(np.sum(ess == 0)):
        warnings.append(f"{lost} of {len(ess)} draws were left out, as their filters collapsed.")
    if (typical := np.median(ess[ess > 0])) < FEWEST_EFFECTIVE_PARTICLES:
        warnings.append(
            f"A typical filter fell to {typical:.1f} effective particles, so the states at the "
            "origin follow the data only loosely."
        )
    return warnings


def _from_closest(
    model: Model, result: Result, origin: Origin, runs: int, stream: Stream
) -> Futures:
    """A bare simulator has no state to go on from, so whole histories are chosen as ABC would."""
    rows, seen = np.searchsorted(model.data.times, origin.targets), np.arcsinh(model.data.values)
    futures = []
    for run, point in enumerate(result.resample(runs, stream.child("draws").seed)):
        histories = model.simulate(np.tile(point, (HISTORIES_PER_RUN, 1)), stream.key(run))
        distances = np.nansum((np.arcsinh(histories) - seen) ** 2, axis=(1, 2))
        futures.append(histories[distances.argmin(), rows])
    state = f"the closest of {HISTORIES_PER_RUN} simulations at each draw"
    return Futures({AS_FITTED: np.array(futures)}, state)
