import os
import threading
import time
from datetime import date

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epiarena.models.custom import sharing
from epiarena.models.custom.data import as_data
from epiarena.models.custom.likelihood import LikelihoodModel
from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.custom.step import StepModel
from epiarena.models.errors import InputError, ModelError
from epiarena.models.interface import Capability
from epiarena.models.meter import metered
from epiarena.models.threads import using_workers

PRIORS = {"mu": "uniform(0, 10)", "n": "integers(1, 5)", "sd": 2}
THETA = np.array([[1.5, 2], [7.25, 3]])


@pytest.fixture
def eager_processes(monkeypatch):
    monkeypatch.setattr(sharing, "SECONDS_WORTH_A_PROCESS", -1)
    monkeypatch.setattr(sharing, "SECONDS_WORTH_A_MESSAGE", -1)


def test_data_keep_their_dates_names_and_gaps():
    days = pd.to_datetime(["2020-03-01", "2020-03-08"])
    data = as_data(pd.DataFrame({"a": [1, None], "b": [0, 4]}, days))
    assert data.calendar.origin == date(2020, 3, 1)
    assert data.times.tolist() == [0, 7]
    assert [cell.name for cell in data.columns] == ["a", "b"]
    np.testing.assert_array_equal(data.values, [[1, 0], [np.nan, 4]])


@pytest.mark.parametrize(
    "data", [[], ["a"], np.ones((2, 2, 2)), [np.inf], [np.nan], pd.Series([1, 2], [3, 3])]
)
def test_unusable_data_are_refused(data):
    with pytest.raises(InputError, match="data"):
        as_data(data)


def test_a_simulator_gets_parameters_by_name_and_is_counted():
    model = SimulatorModel(lambda p, rng: [p["mu"], len(range(p["n"])), p["sd"]], PRIORS, [0, 0, 0])
    with metered() as meter:
        assert model.simulate(THETA, 1)[..., 0].tolist() == [[1.5, 2, 2], [7.25, 3, 2]]
    assert meter.simulations == 2
    assert model.lacks(Capability.FILTER)


def test_a_fixed_whole_number_comes_back_as_it_was_given():
    model = SimulatorModel(lambda p, rng: len(range(p["size"])), {**PRIORS, "size": 7}, 0)
    assert model.simulate(THETA, 1).ravel().tolist() == [7, 7]


def test_a_batch_simulator_draws_afresh_for_every_row():
    model = SimulatorModel(lambda p, rng: rng.normal(p["mu"], p["sd"]), PRIORS, 0, batch=True)
    draws = model.simulate(np.repeat(THETA[:1], 2500, axis=0), 1).ravel()
    assert len(set(draws)) == 2500
    assert stats.kstest(draws, stats.norm(1.5, 2).cdf).pvalue > 1e-3


def test_a_returned_frame_is_matched_by_column_name():
    data = pd.DataFrame({"a": [0], "b": [0]})
    model = SimulatorModel(lambda p, rng: pd.DataFrame({"b": [2], "a": [1]}), PRIORS, data)
    assert model.simulate(THETA, 1)[0].tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: [1, np.nan], "nan in place of y = 4 at time 1"),
        (lambda: [1, 2, 3], r"shape \(3,\) where shape \(2,\)"),
        (lambda: None, "None"),
        (lambda: "many", "not numbers"),
    ],
)
def test_a_faulty_simulator_is_shown_with_its_parameters(fault, cause):
    model = SimulatorModel(lambda p, rng: fault() if p["mu"] > 5 else [0, 0], PRIORS, [3, 4])
    with pytest.raises(ModelError, match=f"{cause}.*mu = 7.25, n = 3"):
        model.simulate(THETA, 1)


def test_closures_run_in_other_processes_with_the_same_draws(eager_processes):
    class Offset:
        sendings = 0

        def __reduce__(self):
            Offset.sendings += 1
            return str, ("sent",)

    offset = Offset()
    model = SimulatorModel(lambda p, rng: offset and [rng.random(), os.getpid()], PRIORS, [0, 0])
    theta = np.repeat(THETA, 20, axis=0)
    with using_workers(1):
        alone = model.simulate(theta, 5)
    with using_workers(2), metered() as meter:
        shared = [model.simulate(theta, 5) for _ in range(3)][-1]
    np.testing.assert_array_equal(alone[:, 0], shared[:, 0])
    assert os.getpid() not in shared[:, 1]
    assert Offset.sendings == 1
    assert meter.remote_cpu_seconds > 0


def test_a_slow_function_moves_to_processes_and_its_error_comes_back(monkeypatch):
    def simulate(parameters, rng):
        began = time.thread_time()
        while time.thread_time() < began + 0.005:
            pass
        if parameters["mu"] > 5:
            raise KeyError(os.getpid())
        return os.getpid()

    monkeypatch.setattr(sharing, "SECONDS_WORTH_A_PROCESS", 0.004)
    model = SimulatorModel(simulate, PRIORS, 0)
    with using_workers(2):
        assert model.simulate(THETA[:1], 1).item() == os.getpid()
        with pytest.raises(ModelError, match=r"mu = 7\.25") as caught:
            model.simulate(THETA, 1)
    cause = caught.value.__cause__
    assert isinstance(cause, KeyError) and cause.args != (os.getpid(),)
    assert "in simulate" in cause.__notes__[0]


def test_a_function_that_cannot_be_sent_still_runs(eager_processes):
    lock = threading.Lock()
    model = SimulatorModel(lambda p, rng: lock and p["mu"], PRIORS, 0)
    with using_workers(2), pytest.warns(RuntimeWarning, match="cannot be sent"):
        assert model.simulate(THETA, 1).ravel().tolist() == [1.5, 7.25]


def test_a_model_can_be_sent_to_another_process():
    model = SimulatorModel(lambda p, rng: rng.random(), PRIORS, 0)
    copy = cloudpickle.loads(cloudpickle.dumps(model))
    np.testing.assert_array_equal(copy.simulate(THETA, 3), model.simulate(THETA, 3))


@pytest.mark.parametrize("batch", [False, True])
def test_a_likelihood_scores_each_subpopulation(batch):
    model = LikelihoodModel(
        lambda p, data, rng: -((p["mu"] - data.to_numpy()[0]) ** 2),
        {"mu": {"prior": "normal(0, 1)", "by": "region"}},
        pd.DataFrame({"north": [1], "south": [3]}),
        stratum="region",
        batch=batch,
    )
    assert model.space.names == ("mu[north]", "mu[south]")
    assert [cell.label("region") for cell in model.data.columns] == ["north", "south"]
    assert model.deterministic().score(THETA, 1).tolist() == [[-0.25, -1], [-39.0625, 0]]


def test_a_parameter_that_is_fixed_in_some_strata_still_comes_with_them_all():
    model = LikelihoodModel(
        lambda p, data, rng: -p["mu"],
        {"mu": {"prior": "integers(0, 9)", "by": "region"}, "mu[b]": 2.5},
        pd.DataFrame({"a": [1], "b": [3], "c": [0]}),
        stratum="region",
    )
    assert model.score(np.array([[1.0, 4.0]]), 1).tolist() == [[-1, -2.5, -4]]


def test_a_likelihood_refuses_data_that_its_function_would_never_see():
    with pytest.raises(InputError, match="cannot be replaced"):
        LikelihoodModel(lambda p, data, rng: 0, PRIORS, [1, 2]).until(0)


def test_a_likelihood_may_be_zero_but_not_nan():
    def model(value):
        return LikelihoodModel(lambda p, data, rng: value if p["n"] == 3 else -1, PRIORS, [[1, 2]])

    assert model(-np.inf).score(THETA, 1).sum(axis=1).tolist() == [-1, -np.inf]
    with pytest.raises(ModelError, match=r"nan, at mu = 7\.25"):
        model(np.nan).score(THETA, 1)


def thinning(data, **changes):
    functions = {
        "start": lambda p, particles, rng: {"alive": 100},
        "step": lambda p, state, row, rng: {"alive": rng.binomial(state["alive"], p["p"])},
        "log_density": lambda p, state, seen: stats.binom.logpmf(seen, state["alive"], 0.5),
        "measure": lambda p, state, rng: rng.binomial(state["alive"], 0.5),
    }
    return StepModel(**functions | changes, parameters={"p": "uniform(0, 1)"}, data=data)


def test_a_step_function_gives_the_likelihood_and_skips_missing_rows():
    process, theta = thinning([np.nan, 30]).process(), np.array([[0.8]])
    states, first = process.weigh(process.start(theta, 20_000, 1), None, theta, 0, 2)
    _, second = process.weigh(states, np.arange(20_000)[::-1], theta, 1, 3)
    weights = np.exp(second[0])
    assert not first.any()
    assert abs(weights.mean() - stats.binom.pmf(30, 100, 0.32)) < 4 * stats.sem(weights)


def test_a_step_function_simulates_only_with_a_measurement():
    simulated = thinning([1, 1]).simulate(np.full((4000, 1), 0.8), 1)[..., 0]
    assert (abs(simulated.mean(axis=0) - [40, 32]) < 4 * stats.sem(simulated)).all()
    assert "measure" in thinning([1], measure=None).lacks(Capability.SIMULATE)


def test_a_step_that_returns_nan_names_the_particle():
    model = thinning([1], step=lambda p, s, row, rng: {"alive": np.where(p["p"] > 0.5, np.nan, 1)})
    with pytest.raises(ModelError, match=r"step to row 0 returned nan.*p = 0\.75"):
        model.simulate(np.array([[0.25], [0.75]]), 1)
