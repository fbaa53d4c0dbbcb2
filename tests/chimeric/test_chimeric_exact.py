import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from epiarena.methods.chimeric import chimeric_first
from epiarena.methods.chimeric.chimeric_first import ChimericFirst
from epiarena.methods.chimeric.moves.coordinates import fit_coordinates, free_coordinates
from epiarena.methods.chimeric.moves.proposal import fit_block_proposal
from epiarena.methods.chimeric.moves.rota import make_rota
from epiarena.methods.chimeric.scoring import ScoreSettings, make_scorer
from epiarena.methods.registry import find_method
from epiarena.methods.result import Target
from epiarena.methods.runtime.journal import Journal
from epiarena.models.priors import Gamma, Integers, Normal, Uniform
from support.accuracy import assert_within_monte_carlo_error, grid_posterior
from support.targets import Formula, independent_normals, local, places, shared

exact = find_method("chimeric-exact")
QUICK = {"population": 64, "tuning_rounds": 5, "chains": 16, "iterations": 400}
# Enough draws to see an sd that is out by a tenth.
THOROUGH = {**QUICK, "chains": 64, "iterations": 1000}


def linear(design, parameters):
    """Each place observes 1 with mean `design @ theta` and sd 1; all priors are normal(0, 2)."""
    model = Formula(
        lambda t, _: -((t @ design.T - 1) ** 2) / 2, parameters, places("y", len(design))
    )
    covariance = np.linalg.inv(design.T @ design + np.eye(design.shape[1]) / 4)
    return model, covariance @ design.sum(axis=0), covariance


def ring(count=4):
    """A place's data say as much about its neighbours as about itself."""
    own = np.eye(count)
    design = own + 0.9 * np.roll(own, 1, axis=1) - 0.5 * np.roll(own, 2, axis=1)
    return linear(design, local("x", count, Normal(0, 2)))


def marginals(model, mean, covariance):
    pairs = zip(mean, np.sqrt(np.diag(covariance)), strict=True)
    return dict(zip(model.space.names, pairs, strict=True))


def test_independent_normals_have_unit_spread_and_every_patchwork_stands():
    model = independent_normals(10)
    result = exact.fit(model, QUICK)
    assert_within_monte_carlo_error(result, dict.fromkeys(model.space.names, (0, 1)))
    assert result.diagnostics["final_acceptance_rate"] == 1
    assert result.target is Target.POSTERIOR


def assert_the_ring_is_fitted():
    model, mean, covariance = ring()
    assert_within_monte_carlo_error(exact.fit(model, THOROUGH), marginals(model, mean, covariance))


def test_a_strongly_coupled_posterior_is_right():
    assert_the_ring_is_fitted()


def assert_invariant(model, mean, covariance, teams=1, helped=False):
    """Chains started from the posterior must still follow it after many iterations."""
    count, rng, space = 4000, np.random.default_rng(0), model.space
    scorer = make_scorer(model, ScoreSettings())
    blocks = scorer.blocks
    start, training = rng.multivariate_normal(mean, covariance, (2, count))
    influence = rng.uniform(1, 2, (len(blocks), len(blocks) + 1)) if helped else None
    coordinates = free_coordinates(space)
    if helped:
        coordinates = fit_coordinates(space, blocks, influence, training)
        assert len(coordinates.followers)
    # A poor proposal, so that nothing is right by luck.
    proposal = fit_block_proposal(blocks, coordinates.from_free(space, training + 0.5), 2, rng)
    rota = make_rota(len(blocks), teams, influence, rng)
    kernel = ChimericFirst(scorer, coordinates, proposal, np.full(len(blocks) + 1, 0.7), rota)
    points = kernel.evaluate(model, coordinates.from_free(space, start), rng)
    for _ in range(30):
        points, _ = kernel.iterate(model, points, rng)
    end = coordinates.to_free(space, points.position)
    assert np.mean(abs(end - start) > 1e-9) > 0.9
    white = np.linalg.solve(np.linalg.cholesky(covariance), (end - mean).T)
    assert abs(white.mean(axis=1)).max() < 4 / np.sqrt(count), "the posterior has changed"
    drift = abs(np.cov(white) - np.eye(len(mean))).max()
    assert drift < 4 * np.sqrt(2 / count), "the posterior has changed"


@pytest.mark.parametrize(("teams", "helped"), [(1, False), (2, False), (1, True), (2, True)])
def test_the_iteration_leaves_a_coupled_posterior_unchanged(teams, helped):
    assert_invariant(*ring(), teams, helped)


def test_without_the_correction_the_coupled_posterior_is_wrong(monkeypatch):
    monkeypatch.setattr(chimeric_first, "log_correction", lambda forward, *_: 0 * forward[:, 0])
    with pytest.raises(AssertionError, match="the posterior has changed"):
        assert_invariant(*ring())
    with pytest.raises(AssertionError, match="is out by"):
        assert_the_ring_is_fitted()


@given(arrays(float, (4, 3), elements=st.floats(-3, 3, width=16)), arrays(bool, 3))
def test_any_move_and_its_reverse_carry_the_same_probability(scores, accepted):
    def flow(start, trial, end, mirror):
        chances = np.exp(np.minimum(trial - start, 0))
        if not (decided := np.where(accepted, chances, 1 - chances).prod()):
            return 0
        ratios = (trial - start)[None], (mirror - end)[None]
        [correction] = chimeric_first.log_correction(*ratios, np.full((1, 3), True), accepted[None])
        return decided * np.exp(min(start.sum(), end.sum() + correction))

    now, trial, patchwork, mirror = scores
    assert flow(now, trial, patchwork, mirror) == pytest.approx(flow(patchwork, mirror, now, trial))


def test_the_coupled_posterior_needs_the_third_simulation(monkeypatch):
    """Taking the way back to mirror the way there is right only without coupling."""
    correct = chimeric_first.log_correction

    def uncoupled(forward, _, proposed, accepted):
        return correct(forward, np.where(accepted, -forward, forward), proposed, accepted)

    monkeypatch.setattr(chimeric_first, "log_correction", uncoupled)
    with pytest.raises(AssertionError, match="the posterior has changed"):
        assert_invariant(*ring())


def test_shared_parameters_and_blocks_of_unequal_size_are_right():
    design = np.array([[2, 0.5, 0, 1, 2], [0, 2, 0.5, 0, 2], [0.5, 0, 2, 0, 2]])
    prior = Normal(0, 2)
    parameters = local("x", 3, prior) + local("z", 1, prior) + shared("m", prior)
    model, mean, covariance = linear(design, parameters)
    assert_invariant(model, mean, covariance, 2, helped=True)
    assert_within_monte_carlo_error(exact.fit(model, QUICK), marginals(model, mean, covariance))


def test_a_follower_pressed_against_its_bound_is_right():
    def score(x, _=None):
        return np.column_stack([-(x[:, 0] ** 2), -50 * (x[:, 1] - x[:, 0]) ** 2])

    model = Formula(score, local("x", 2, Uniform(0, 1)), places("y", 2))
    axis = (np.arange(300) + 0.5) / 300
    answer = grid_posterior(model.space.names, [axis, axis], lambda x: score(x).sum(axis=1))
    assert_within_monte_carlo_error(exact.fit(model, QUICK), answer)


def test_distant_modes_get_their_true_weights_in_every_block():
    def score(x, _):
        return np.logaddexp(*(np.log(w) - 12.5 * (x - m) ** 2 for w, m in [(0.8, -5), (0.2, 5)]))

    model = Formula(score, local("x", 6, Uniform(-8, 8)), places("y", 6))
    answer = dict.fromkeys(model.space.names, (-3, np.hypot(4, 0.2)))
    assert_within_monte_carlo_error(exact.fit(model, {**QUICK, "population": 256}), answer)


def test_one_subpopulation_with_bounded_and_whole_parameters_is_right():
    model = Formula(
        lambda x, _: 2 * np.log(x[:, 0]) - x[:, 0] + stats.binom.logpmf(x[:, 1], 6, 0.25),
        shared("rate", Gamma(2, 1), start=9.0) + shared("size", Integers(0, 6)),
    )
    answer = {"rate": (2, 1), "size": (1.5, np.sqrt(6 * 0.25 * 0.75))}
    assert_within_monte_carlo_error(exact.fit(model, QUICK), answer)


def test_a_start_in_a_mode_too_narrow_to_find_is_not_lost():
    def score(x, _):
        return np.logaddexp(-(x**2) / 2, 40 - ((x - 20) / 1e-4) ** 2 / 2)

    result = exact.fit(Formula(score, shared("x", start=20.0)), QUICK)
    assert_within_monte_carlo_error(result, {"x": (20, 1e-4)})


@pytest.mark.parametrize("count", [1, 3])
def test_stochastic_trajectories_give_the_random_models_posterior(count):
    """Hidden noise with sd 1 doubles the variance that the ODE's posterior has."""
    model = Formula(
        lambda x, rng: -((x + rng.normal(size=x.shape)) ** 2) / 2,
        local("x", count),
        places("y", count),
        ode=independent_normals(count),
    )
    result = exact.fit(model, {**QUICK, "iterations": 1500, "trajectories": "stochastic"})
    assert_within_monte_carlo_error(result, dict.fromkeys(result.names, (0, np.sqrt(2))))
    assert result.target is Target.POSTERIOR
    by_default = exact.fit(model, QUICK)
    assert_within_monte_carlo_error(by_default, dict.fromkeys(result.names, (0, 1)))
    assert by_default.target is Target.ODE_POSTERIOR


def test_impossible_regions_are_rejected_and_the_chains_carry_on():
    def score(x, _):
        return np.where(x.sum(axis=1, keepdims=True) < 1, 0 * x, -np.inf)

    model = Formula(score, local("x", 3, Uniform(0, 1)), places("y", 3))
    answer = dict.fromkeys(model.space.names, (1 / 4, np.sqrt(3 / 80)))
    assert_within_monte_carlo_error(exact.fit(model, QUICK), answer)


def test_one_seed_gives_one_answer_and_short_chains_are_flagged():
    chosen = {"population": 32, "tuning_rounds": 2, "iterations": 10}
    one, two = (exact.fit(ring()[0], chosen, workers=count) for count in (1, 2))
    assert np.array_equal(one.draws, two.draws)
    assert not one.converged
    assert "x[00]" in " ".join(one.warnings)


def test_the_rota_parts_rivals_and_gives_every_block_equal_turns():
    influence = np.zeros((4, 5))
    influence[0, 1] = influence[2, 3] = 9
    rota = make_rota(4, 2, influence, np.random.default_rng(0))
    assert (rota.proposed[:, 0] != rota.proposed[:, 1]).all()
    assert rota.proposed.mean(axis=0).tolist() == [0.5, 0.5, 0.5, 0.5, 0]
    assert (rota.answerable[rota.proposed[:, 0], :2] == 0).all()


def test_a_fit_with_followers_and_shared_parameters_resumes_to_the_same_draws(tmp_path):
    design = np.array([[2, 0, 0, 1], [3, 2, 0, 1], [0, 3, 2, 1]])
    model, _, _ = linear(design, local("x", 3, Normal(0, 2)) + shared("m", Normal(0, 2)))
    chosen, path = {"population": 64, "tuning_rounds": 3, "iterations": 20}, tmp_path / "journal"

    def fit():
        with Journal(path, exact.identity(model, chosen, 0), resume=True) as journal:
            return exact.fit(model, chosen, journal=journal).draws

    unbroken = fit()
    path.write_bytes(path.read_bytes()[:-100])
    assert np.array_equal(fit(), unbroken)
