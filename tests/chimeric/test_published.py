import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from epiarena.methods.chimeric.blocks import find_blocks
from epiarena.methods.chimeric.global_first import GlobalFirst
from epiarena.methods.chimeric.increments import Increment, read_increments
from epiarena.methods.chimeric.scoring import ScoreSettings, make_scorer
from epiarena.methods.registry import find_method
from epiarena.methods.result import Target
from epiarena.models.data import Cell, cells_of
from epiarena.models.errors import InputError, ModelError
from epiarena.models.priors import Integers, Normal, Uniform
from epiarena.models.space import Parameter, Space
from support.targets import Formula, independent_normals, local, places, shared

chimeric = find_method("chimeric")
UNIT = Uniform(0, 1)


def spreads(count, sd, slots, iterations, reset=True):
    """The sds of the last global and chimeric values, straight from the iteration."""
    model, rng = independent_normals(count), np.random.default_rng(0)
    increments = read_increments(model.space, {"x": sd})
    kernel = GlobalFirst(make_scorer(model, ScoreSettings()), increments, reset)
    global_ = patchwork = kernel.evaluate(model, model.space.starts(rng, slots), rng)
    for _ in range(iterations):
        _, patchwork, global_, *_ = kernel.iterate(model, global_, patchwork, rng)
    return global_.theta.std(), patchwork.theta.std()


SPREADS = {0.3: {1: 1.37, 2: 1.34, 10: 1.20, 50: 0.98}, 1.0: {1: 1.05, 2: 1.03, 10: 0.89, 50: 0.95}}


@pytest.mark.parametrize("sd", SPREADS)
@pytest.mark.parametrize(
    "count", [10, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 50))]
)
def test_spread_on_independent_normals_is_the_published_algorithms(count, sd):
    spread = SPREADS[sd][count]
    chosen = {"slots": 5000 // count, "iterations": 1500, "increments": {"x": sd}}
    result = chimeric.fit(independent_normals(count), chosen)
    error = np.hypot(spread / np.sqrt(2 * 5000), 0.01)
    assert result.draws.std() == pytest.approx(spread, abs=4 * error)
    assert result.target is Target.HEURISTIC
    assert "heuristic" in result.warnings[0]


@pytest.mark.parametrize(("reset", "variances"), [(True, (0.81, 1.13)), (False, (0.69, 1.00))])
def test_reset_changes_both_chains(reset, variances):
    found = np.square(spreads(10, 1.0, 1500, 500, reset))
    assert found == pytest.approx(variances, rel=4 * np.sqrt(2 / 15_000) + 0.005)


def test_without_resets_the_result_is_the_chimeric_state_perturbed_once():
    chosen = {"slots": 500, "iterations": 50, "increments": {"x": 1}, "reset": False}
    assert chimeric.fit(independent_normals(10), chosen).draws.var() == pytest.approx(2, abs=0.16)


def with_a_shared_mean():
    parameters = local("x", 3, start=Normal(0, 1)) + shared("m", Normal(0, 1))
    return Formula(lambda t, _: -((t[:, :3] - t[:, 3:]) ** 2) / 2, parameters, places("y", 3))


@pytest.mark.parametrize("reset", [True, False])
def test_records_keep_the_three_states_apart_and_repeat_what_was_retained(reset):
    chosen = {"slots": 1, "iterations": 200, "increments": {"x": 1, "m": 1}, "reset": reset}
    result = chimeric.fit(with_a_shared_mean(), chosen)
    states = result.tables["states"].set_index("state")[list(result.names)]
    proposed, patchwork, global_ = (
        states.loc[s].values for s in ("proposed", "chimeric", "global")
    )
    accepted = result.tables["decisions"]["accepted"].values.reshape(-1, 4) == 1
    wholly = accepted[:, -1:]
    assert 10 < wholly.sum() < 190

    assert np.array_equal(global_[1:], np.where(wholly[1:], proposed[1:], global_[:-1]))
    adopted = np.column_stack([accepted[:, :3], wholly & reset])
    assert np.array_equal(patchwork[1:], np.where(adopted[1:], proposed[1:], patchwork[:-1]))
    assert accepted[wholly[:, 0]].all() == reset
    assert result.traces["acceptance_rate"][-1] == pytest.approx(wholly.mean())
    assert result.traces["chimeric_acceptance_rate"][-1] == pytest.approx(accepted[:, :3].mean())


def test_each_block_decides_with_a_uniform_of_its_own():
    chosen = {"slots": 4, "iterations": 200, "increments": {"x": 1}, "reset": False}
    table = chimeric.fit(independent_normals(2), chosen).tables["decisions"]
    first, second = (table[table.block == label].reset_index() for label in ("00", "01"))
    upset = (first.probability < second.probability) & (first.accepted > second.accepted)
    assert upset.any()  # With one uniform for all, the likelier move could never lose.


def test_one_seed_gives_one_answer_on_any_number_of_workers():
    one, two = (
        chimeric.fit(with_a_shared_mean(), {"iterations": 20}, workers=n).draws for n in (1, 2)
    )
    assert np.array_equal(one, two)


def added_terms(values, **chosen):
    model = Formula(None, local("x", len(values), UNIT), places("y", len(values)))
    theta = np.array([values])
    return make_scorer(model, ScoreSettings.read(chosen)).priors(theta, 0 * theta)[0, :-1]


def test_hierarchical_terms_match_the_check_values():
    groups = {"three": ["00", "01", "03"], "alone": ["02"]}
    found = added_terms([0.2, 0.5, 0.7, 0.9], hierarchy={"x": {"groups": groups}})
    assert found == pytest.approx([-0.3229567, 0.1229892, 1.3836466, -0.4175513], rel=1e-6)


def test_terms_on_the_logit_scale_clip_and_have_no_jacobian():
    logits = special.logit([1e-12, 0.3, 0.8])
    prior = added_terms([0, 0.3, 0.8], logit_priors={"x": {"mean": 0.2, "sd": 2}})
    assert prior == pytest.approx(stats.norm.logpdf(logits, special.logit(0.2), 2))
    group = added_terms([0, 0.3, 0.8], hierarchy={"x": {"scale": "logit"}})
    assert group == pytest.approx(stats.norm.logpdf(logits, logits.mean(), logits.std(ddof=1)))


def test_a_shared_prior_and_a_weighted_total_count_once_and_only_globally():
    parameters = local("x", 2, UNIT) + shared("m", Normal(0, 1))
    columns = [*places("y", 2), Cell("total")]
    model = Formula(lambda t, _: np.tile([-1.0, -2.0, -4.0], (len(t), 1)), parameters, columns)
    result = chimeric.fit(model, {"slots": 1, "iterations": 1, "total_weight": 0.5})
    m = result.tables["states"]["m"][0]
    expected = [-1, -2, -1 - 2 - 0.5 * 4 + stats.norm.logpdf(m)]
    assert result.tables["decisions"]["proposed_score"].tolist() == pytest.approx(expected)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.01, 5), st.floats(0.01, 2), st.sampled_from(["natural", "log", "logit"]))
def test_increments_keep_to_their_limit_and_to_the_bounds(sd, limit, scale):
    space, rng = Space(shared("p", UNIT) + shared("n", Integers(0, 9))), np.random.default_rng(0)
    theta = space.sample(rng, 200)
    increments = read_increments(space, {"p": Increment(sd=sd, limit=limit, scale=scale)})
    moved = increments.perturb(space, theta, rng)
    warp = {"natural": np.asarray, "log": np.log, "logit": special.logit}[scale]
    assert np.abs(warp(moved[:, 0]) - warp(theta[:, 0])).max() <= limit * (1 + 1e-9)
    assert np.isfinite(space.log_prior(moved)).all()
    assert (moved != theta).any(axis=0).all()


def test_a_value_that_would_leave_its_bounds_stays_while_the_others_move():
    space = Space(shared("edge", UNIT) + shared("middle"))
    theta = np.zeros((1000, 2))
    moved = read_increments(space, {}).perturb(space, theta, np.random.default_rng(0))
    assert np.mean(moved != theta, axis=0) == pytest.approx([0.5, 1], abs=0.06)


def test_the_finest_stratum_of_both_parameters_and_data_gives_the_blocks():
    strata = {"age": ["young", "old"], "place": ["06", "6", "NO"], "ward": list("abcd")}
    cells = [cell for name in strata for cell in cells_of(name[0], [name], strata)]
    parameters = [Parameter(cell, UNIT) for cell in cells]
    model = Formula(None, parameters, cells_of("y", ["age", "place"], strata))
    blocks = find_blocks(model)
    assert blocks.labels == ("06", "6", "NO")
    assert blocks.of_parameter.tolist() == [3, 3, 0, 1, 2, 3, 3, 3, 3]
    assert blocks.of_column.tolist() == [0, 1, 2, 0, 1, 2]
    assert find_blocks(model, "age").labels == ("young", "old")


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"by": "subpops"}, "by: unknown stratum.*did you mean 'subpop'"),
        ({"increments": {"xx": 1}}, "increments.xx: unknown fitted parameter"),
        ({"increments": {"x": -1}}, "increments.x.*greater than 0"),
        ({"increments": {"x": {"sd": 1, "scale": "log"}}}, "positive prior"),
        ({"logit_priors": {"x": {"mean": 0.5, "sd": 1}}}, "outside 0 to 1"),
        ({"hierarchy": {"m": {}}}, "a value for each subpopulation"),
        ({"hierarchy": {"x": {"groups": {"a": ["00", "01"]}}}}, "02 must be in exactly one"),
        ({"hierarchy": {"x": {"groups": {"a": ["0"]}}}}, "unknown subpopulation '0'"),
        ({"trajectories": "stochastic"}, "not random"),
    ],
)
def test_bad_settings_are_refused(chosen, message):
    with pytest.raises(InputError, match=message):
        chimeric.fit(with_a_shared_mean(), chosen)


def test_a_nan_score_is_a_fault():
    with pytest.raises(ModelError, match="log-likelihood of y is nan at x ="):
        chimeric.fit(Formula(lambda t, _: t * np.nan, shared("x")))
