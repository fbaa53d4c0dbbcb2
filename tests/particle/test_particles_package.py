import numpy as np
import pytest
from scipy import stats

import epiarena
from epiarena import InputError
from epiarena.methods import packages
from epiarena.methods.particle.posterior.particles_pmmh import PARTICLES_PMMH
from epiarena.methods.particle.posterior.particles_smc2 import PARTICLES_SMC2
from epiarena.methods.run import Stream
from epiarena.methods.weights import jackknife_se, log_mean
from epiarena.models.errors import FitError
from support.accuracy import LOG_LIKELIHOODS, assert_within_monte_carlo_error
from support.hidden_states import counting_model, level_model, many_regions

particles = pytest.importorskip("particles")

from particles.state_space_models import Bootstrap  # noqa: E402

from epiarena.methods.particle.adapter import seeded  # noqa: E402

COUNTS = [0, 1, 0]
RATE_POSTERIOR = {"rate": (3 / 4, np.sqrt(3) / 4)}
BRIEF = {
    PARTICLES_PMMH.name: {"warmup": 0, "steps": 10, "particles": 20},
    PARTICLES_SMC2.name: {"chains": 8, "chain_length": 2, "max_islands": 2, "particles": 20},
}


def their_estimates(experiment, at, count=1000, replicates=20):
    adapted = epiarena.state_space_model(experiment)
    filters = [
        particles.SMC(Bootstrap(adapted(**at), adapted.data), count) for _ in range(replicates)
    ]
    with seeded(Stream(1)):
        for each in filters:
            each.run()
    return np.array([each.logLt for each in filters])


def test_their_filter_agrees_with_ours_and_with_the_exact_likelihood():
    at = {"beta": 1.8, "gamma": 0.5}
    theirs = their_estimates("boarding-school", at)
    ours, se = epiarena.loglik("boarding-school", "pfilter", at), jackknife_se(theirs)
    assert abs(log_mean(theirs) - LOG_LIKELIHOODS["boarding-school"][1.8, 0.5]) < 4 * se < 0.2
    assert abs(log_mean(theirs) - ours.loglik) < 4 * np.hypot(se, ours.se)


def test_independent_parts_and_missing_values_carry_over():
    model, theta = many_regions(3), np.array([0.5, 0, 0, 0])
    model.data.values[2, 1] = np.nan
    at = dict(zip(model.space.names, theta, strict=True))
    theirs = their_estimates(epiarena.Experiment(model=model), at, count=10_000)
    assert abs(log_mean(theirs) - model.log_likelihood(theta)) < 4 * jackknife_se(theirs) < 0.3


def test_an_adapted_model_simulates_and_refuses_other_data():
    adapted = epiarena.state_space_model("eyam")
    with seeded(Stream(1)):
        _, simulated = adapted(beta=0.02, gamma=3).simulate(7)
        assert (np.diff([254, *np.array(simulated)[:, 0]]) <= 0).all()
        with pytest.raises(InputError, match="only its own data"):
            particles.SMC(Bootstrap(adapted(beta=0.02, gamma=3), simulated), 10).run()


def test_their_pmmh_is_exact_although_filters_collapse():
    settings = {"particles": 8, "ess": 150}
    result = PARTICLES_PMMH.fit(counting_model(COUNTS), settings, seed=1, workers=1)
    assert_within_monte_carlo_error(result, RATE_POSTERIOR)


@pytest.mark.parametrize("prior", ["gamma(2, 1)", "integers(1, 3)"])
def test_their_smc2_finds_the_posterior_and_the_evidence(prior):
    rates = np.arange(1.0, 4) if "integers" in prior else np.arange(0.005, 20, 0.01)
    masses = np.full(3, 1 / 3) if "integers" in prior else stats.gamma.pdf(rates, 2) * 0.01
    masses = masses * stats.poisson.pmf([[0], [2], [2]], rates).prod(axis=0)
    mean = np.average(rates, weights=masses)
    sd = np.sqrt(np.average((rates - mean) ** 2, weights=masses))
    settings = {"particles": 10, "chains": 50, "chain_length": 4, "max_islands": 6}
    result = PARTICLES_SMC2.fit(counting_model([0, 2, 2], prior), settings, seed=1, workers=1)
    assert_within_monte_carlo_error(result, {"rate": (mean, sd)})
    assert result.diagnostics["log_evidence"] == pytest.approx(np.log(masses.sum()), abs=0.3)


@pytest.mark.parametrize("method", [PARTICLES_PMMH, PARTICLES_SMC2], ids=lambda m: m.name)
def test_one_seed_gives_the_same_draws_and_the_global_generator_is_left_alone(method):
    before = str(np.random.get_state())  # noqa: NPY002
    one, two = (method.fit(level_model(), BRIEF[method.name], seed=3, workers=n) for n in (1, 2))
    assert np.array_equal(one.draws, two.draws)
    assert str(np.random.get_state()) == before  # noqa: NPY002


def test_smc2_says_when_every_filter_collapses():
    with pytest.raises(FitError, match="every island collapsed"):
        PARTICLES_SMC2.fit(counting_model([1, 900, 1]), BRIEF["particles-smc2"])


def test_smc2_refuses_to_exhaust_memory():
    with pytest.raises(FitError, match="GB of particles"):
        PARTICLES_SMC2.fit(level_model(), {"particles": 10**7})


@pytest.mark.parametrize(("found", "cause"), [(None, "not installed"), ("0.3", "0.3 is installed")])
def test_without_the_right_version_the_refusal_says_how_to_install_it(found, cause, monkeypatch):
    monkeypatch.setattr(packages, "_installed_version", lambda _: found)
    with pytest.raises(InputError, match=f"{cause}.*--no-deps particles==0.4"):
        PARTICLES_SMC2.fit(level_model())
