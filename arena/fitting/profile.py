"""Profile likelihoods, and their figure."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from epiarena.fitting.pairing import choose_one
from epiarena.inputs.counts import require_counts
from epiarena.inputs.loading import Source
from epiarena.methods.particle.maximum.if2 import IF2
from epiarena.methods.particle.maximum.profile import Profile, check_profile, profile_likelihood
from epiarena.methods.run import Run
from epiarena.methods.runtime.files import write_atomically
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.threads import using_workers
from epiarena.output.folders import output_folder
from epiarena.output.progress import progress_bar


def profile(
    experiment: Source,
    parameter: str,
    *,
    between: tuple[float, float] | None = None,
    points: int = 15,
    level: float = 0.95,
    seed: int = 0,
    workers: int | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
) -> Profile:
    """The profile likelihood of `parameter`, with a Monte Carlo adjusted confidence interval.

    The other parameters are maximised with the experiment's settings for `if2`. By default the
    `points` span about one and a half times the interval. `out` is a folder for a table and figure.
    """
    require_counts(points=points, seed=seed, workers=workers)
    pairing = choose_one(experiment, IF2)
    chosen = pairing.experiment
    check_profile(chosen.model.space, parameter, between, points, level)
    folder = output_folder(out) if out else None
    with using_cluster(scheduler), using_workers(workers), progress_bar("profile") as progress:
        run, settings = Run(chosen.model, seed, progress), pairing.check_settings()
        found = profile_likelihood(run, settings, parameter, between, points, level)
    if folder:
        write_atomically(folder / "profile.csv", found.points.to_csv(index=False))
        _draw(found, folder / "profile.png")
    return found


def _draw(found: Profile, path: Path) -> None:
    from epiarena.output.style import figure

    points, curve = found.points[np.isfinite(found.points.log_likelihood)], found.curve
    low, high = found.interval
    title = f"{found.parameter}: {100 * found.level:g}% interval from {low:.4g} to {high:.4g}"
    with figure(path, title=title, panel_size=(5.4, 3.6)) as [axes]:
        axes.axvspan(low, high, color="C0", alpha=0.12, linewidth=0)
        axes.errorbar(
            points[found.parameter],
            points.log_likelihood,
            2 * points.log_likelihood_se,
            fmt="o",
            color="black",
            markersize=3,
            label="re-evaluated, ± 2 se",
        )
        axes.plot(curve.value, curve.log_likelihood, label="smoothed")
        cutoff = curve.log_likelihood.max() - found.cutoff
        axes.axhline(cutoff, color="C1", linestyle="--", label="adjusted cutoff")
        axes.set(xlabel=found.parameter, ylabel="profile log-likelihood")
        axes.legend()
