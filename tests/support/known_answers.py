"""A model whose posterior is known, and methods that miss it in chosen ways."""

from dataclasses import replace

import numpy as np

from epiarena import Capability, Method, Model, Result, Target
from epiarena.methods import registry
from epiarena.methods.convergence import population_result
from epiarena.models.data import Cell, Data
from epiarena.models.priors import Normal
from epiarena.models.schema import Section
from epiarena.models.space import Parameter, Space

ROWS = 8
POSTERIOR_SD = (1 + ROWS) ** -0.5


class Levels(Model):
    """Each series is its own standard normal level plus standard normal noise."""

    is_random = True
    simulator = "directly"

    def __init__(self, names=("beta", "gamma")):
        self.space = Space(Parameter(Cell(name), Normal(0, 1)) for name in names)
        columns = tuple(Cell("reading", (("place", name),)) for name in names)
        values = np.random.default_rng(0).normal(1, 1, (ROWS, len(names)))
        self.data = Data(np.arange(1.0, ROWS + 1), columns, values)

    def lacks(self, capability):
        return None if capability is Capability.SIMULATE else "it is a toy"

    def simulate(self, theta, key, noise=True):
        shape = (len(theta), *self.data.values.shape)
        return theta[:, None] + noise * np.random.default_rng(key).normal(size=shape)


class Miss(Section):
    draws: int = 4000
    shift: float = 0.0
    scale: float = 1.0
    distance: dict | None = None


def sample_levels(model, settings, run):
    """The first parameter's posterior is shifted, in sds, and scaled."""
    noise = run.stream.rng(str(settings.draws)).normal(size=(settings.draws, len(model.space)))
    noise[:, 0] = settings.shift + settings.scale * noise[:, 0]
    theta = np.nansum(model.data.values, axis=0) / (1 + ROWS) + POSTERIOR_SD * noise
    traces = {"log_likelihood": np.array([-np.inf, -3.0, -2.0])}
    return population_result(Target.POSTERIOR, model.space.names, theta, traces=traces)


def toy_method(name, function=sample_levels, target=None, needs=(), default=True, **miss):
    def fit(model, settings, run):
        result = function(model, settings.model_copy(update=miss), run)
        return replace(result, target=target or result.target)

    return Method(name, f"The toy {name}.", fit, Miss, needs, compared_by_default=default)


def crash(model, settings, run):
    raise ZeroDivisionError("a bug")


def maximise(model, settings, run):
    return Result(Target.MAXIMUM, model.space.names, estimate=model.data.values.mean(axis=0))


TOYS = (
    toy_method("exact", draws=20_000),
    toy_method("sound"),
    toy_method("narrow", target=Target.ODE_POSTERIOR, scale=0.21, shift=-1.1),
    toy_method("picky", needs=[Capability.FILTER]),
    toy_method("broken", crash, default=False),
    toy_method("climber", maximise, default=False),
)


def install_toys(monkeypatch, *more):
    """Put the toys in place of the real methods."""
    methods = {method.name: method for method in (*TOYS, *more)}
    monkeypatch.setattr(registry, "_registered", lambda: methods)
