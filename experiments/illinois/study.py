"""The study from end to end: the fit, the ridge that it lies on, and three scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

import epiarena
from epiarena.experiments.illinois import figures
from epiarena.experiments.illinois.inputs import REGIONS
from epiarena.experiments.illinois.page import page
from epiarena.experiments.shared.job import Job


class Size(NamedTuple):
    fit: Mapping[str, Any]
    """Settings of `if2`, in place of the experiment file's."""
    ridge: Mapping[str, Any]
    """All the settings of each fit with β1 held."""
    held: Sequence[float]
    runs: int


_QUICK = {
    "search_points": 32,
    "starts": 2,
    "iterations": 6,
    "particles": 192,
    "polish": 0,
    "evaluation_particles": 512,
    "evaluation_replicates": 2,
}
_PAPER = {
    "search_points": 6400,
    "search_particles": 2000,
    "search_replicates": 5,
    "starts": 200,
    "iterations": 100,
    "particles": 4000,
    "perturbation": 0.02,
    "cooling": 0.8,
    "averaged": 1,
    "once": [],
    "polish": 0,
    "joint": True,
    "evaluation_particles": 6000,
    "evaluation_replicates": 10,
}
# These set out close to their maxima, where IF2 would mostly wander, so they rely on polishing.
_RIDGE = {
    "search_points": 2,
    "search_particles": 256,
    "starts": 1,
    "iterations": 2,
    "particles": 384,
    "once": ["beta2"],
    "perturbation": 0.05,
    "polish": 6,
    "polish_particles": 256,
    "evaluation_particles": 1536,
    "evaluation_replicates": 3,
}
_PAPER_RIDGE = _RIDGE | {"polish": 8, "polish_particles": 2000, "evaluation_particles": 6000}
SIZES = {
    "quick": Size(_QUICK, _RIDGE | _QUICK | {"search_points": 2, "starts": 1}, [0.01, 0.03], 16),
    "default": Size({}, _RIDGE, [0.005, 0.016, 0.022, 0.03], 128),
    "paper": Size(_PAPER, _PAPER_RIDGE, [0.004 + 0.002 * i for i in range(14)], 1024),
}

_STATEWIDE = {
    "daily_deaths": "sum(icu_death + ward_death)",
    "newly_infectious": "sum(incubation)",
    "ward_beds": "sum(H1 + H2 + H3 + H4)",
    "icu_beds": "sum(C2 + C3)",
    "susceptible_share": "sum(S) / sum(population)",
    "infected_share": "sum(E + A + P + M + V + H1 + H2 + H3 + H4 + C2 + C3) / sum(population)",
}


def reproduce(job: Job) -> None:
    experiment = epiarena.load("illinois", synthetic=job.synthetic)
    size, out, seed = SIZES[job.size], job.out, job.seed
    fit = job.fit("free", experiment, "if2", size.fit)
    held = {
        beta1: job.fit(f"beta1-{beta1:g}", _holding(experiment, fit, beta1), "if2", size.ridge)
        for beta1 in size.held
    }
    ridge = pd.DataFrame([{"beta1": x, **_scored_point(result)} for x, result in held.items()])
    fit.tables["ends"].to_csv(out / "estimates.csv", index=False, float_format="%.6g")
    ridge.to_csv(out / "ridge.csv", index=False, float_format="%.6g")
    with_best = pd.concat([ridge, pd.DataFrame([_scored_point(fit)])]).sort_values("beta1")
    heights = with_best["log_likelihood"]
    close = with_best[heights >= heights.max() - figures.CUTOFF]

    # The scenarios hang on β1, which the data leave open, so they are run at a high one too.
    points = [dict(zip(fit.names, fit.mean(), strict=True))]
    if (fastest := close.iloc[-1])["beta1"] > points[0]["beta1"]:
        points.append({name: fastest[name] for name in fit.names})
    futures = {point["beta1"]: _futures(experiment, point, size.runs, seed) for point in points}
    replicas = epiarena.simulate(
        experiment, fit, runs=4 * size.runs, variables=["deaths"], seed=seed
    )
    subject = "Illinois" + ", on synthetic inputs" * job.synthetic
    figures.draw_fit(out / "fit.png", subject, experiment.model.data.to_frame(), replicas)
    figures.draw_search(out / "search.png", subject, fit)
    figures.draw_ridge(out / "ridge.png", subject, fit, with_best)
    figures.draw_scenarios(out / "scenarios.png", subject, futures)
    job.write_page(page(job, subject, fit, close, futures))


def _scored_point(fit: epiarena.Result) -> dict[str, float]:
    heights = {name: fit.diagnostics[name] for name in ("log_likelihood", "log_likelihood_se")}
    return dict(zip(fit.names, fit.mean(), strict=True)) | heights


def _futures(
    experiment: epiarena.Experiment, point: Mapping[str, float], runs: int, seed: int
) -> dict[str, pd.DataFrame]:
    statewide = experiment.edited({"model": {"define": _STATEWIDE}})
    scenarios = {
        "kept": statewide,
        **{name: statewide.scenario(name) for name in ("lifted", "never")},
    }
    return {
        name: epiarena.simulate(
            scenario, point, runs=runs, variables=list(_STATEWIDE), until="2020-07-31", seed=seed
        )
        for name, scenario in scenarios.items()
    }


def _holding(
    experiment: epiarena.Experiment, fit: epiarena.Result, beta1: float
) -> epiarena.Experiment:
    """The experiment with β1 held, setting out from the overall maximum."""
    best = fit.mean()
    # Fifteen days at a lower β1 must be made up for by more people infected at the start.
    factors = {"beta2": 1, "initial_infected": (best["beta1"] / beta1) ** 2}
    starts = {
        name: {"start": {region: float(best[f"{name}[{region}]"] * factor) for region in REGIONS}}
        for name, factor in factors.items()
    }
    return experiment.edited({"parameters": {"beta1": beta1, **starts}, "methods": None})
