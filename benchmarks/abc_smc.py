"""Sequential ABC on the boarding-school outbreak, to one tolerance, beside pyABC and ABCpy.

The peers get a compiled event-by-event simulator, so that what is timed is the sampler. Every run
must agree with plain rejection at that tolerance, and times are for one effective draw. ABCpy gets
a smaller population, which favours it: its weights cost the square of that number, in Python.
"""

from functools import cache, partial

import numpy as np
from peers import school_abcpy, school_events, school_pyabc
from timing import print_times, race

import epiarena
from epiarena.methods.weights import effective_sizes

SCHOOL = epiarena.load("boarding-school")
TOLERANCE = 8
PARTICLES, ABCPY_PARTICLES, REFERENCE_DRAWS = 500, 100, 3000
MOST_ERRORS = 4


def through_epiarena(method, particles, seed):
    settings = {"distance": {"transform": "sqrt"}, "tolerance": TOLERANCE, "particles": particles}
    result = epiarena.fit(SCHOOL, method, settings, seed=seed, workers=1)
    assert result.diagnostics["tolerance"] == TOLERANCE
    return result.points, result.weights, result.ess.min()


def through_peer(peer, particles, seed):
    points, weights = peer.posterior(SCHOOL.model.data.values[:, 0], TOLERANCE, particles, seed)
    return points, weights, effective_sizes(points, np.log(weights)).min()


@cache
def reference():
    return np.sort(through_epiarena("abc-rejection", REFERENCE_DRAWS, seed=0)[0], axis=0)


def placings(points):
    """Each value's rank in the reference, from -1/2 to 1/2, and its square."""
    ranks = np.transpose(list(map(np.searchsorted, reference().T, points.T)))
    centred = ranks / len(reference()) - 0.5
    return np.hstack([centred, centred**2])


def worst_error(points, weights, ess):
    """The largest gap from the reference in a location or a spread, in standard errors.

    Ranks are bounded, so their means are near normal even for 100 weighted draws, as a variance is
    not. Each statistic has its own effective size, less any share lost to copies of one particle.
    """
    found, expected, log_weights = placings(points), placings(reference()), np.log(weights)
    sizes = effective_sizes(found, log_weights) * ess / effective_sizes(points, log_weights).min()
    error = expected.std(axis=0) * np.sqrt(1 / sizes + 1 / len(expected))
    return float(np.max(np.abs(weights @ found - expected.mean(axis=0)) / error))


def for_each_effective_draw(timing):
    """Stops unless every run has the right answer."""
    if (worst := max(worst_error(*answer) for answer in timing.answers)) > MOST_ERRORS:
        raise SystemExit(f"{timing.name} is {worst:.1f} standard errors from rejection")
    return sum(timing.seconds) / sum(ess for _, _, ess in timing.answers)


def main():
    contenders = {
        "epiarena": partial(through_epiarena, "abc-smc", PARTICLES),
        "pyABC": partial(through_peer, school_pyabc, PARTICLES),
        "ABCpy": partial(through_peer, school_abcpy, ABCPY_PARTICLES),
    }
    through_epiarena("abc-smc", 20, seed=0)  # Both simulators are compiled on first use.
    school_events.roots_in_bed(1.8, 0.5, np.random.default_rng(0))
    ours, *rivals = race(contenders, repeats=2, warm_up=False)
    work = f"ABC-SMC on `boarding-school` to tolerance {TOLERANCE}, an effective draw"
    for label, rival in zip([work, "the same"], rivals, strict=True):
        print_times(
            label, for_each_effective_draw(ours), rival.name, for_each_effective_draw(rival), 10
        )


if __name__ == "__main__":
    main()
