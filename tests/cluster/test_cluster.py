"""Against a real `dask scheduler` with worker processes."""

import os
import socket
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_array_equal, assert_equal

import epiarena
from epiarena.methods.registry import all_methods, find_method
from epiarena.methods.run import Run
from epiarena.methods.runtime import cluster as cluster_module
from epiarena.methods.runtime.workers import using_cluster
from epiarena.models.custom.likelihood import LikelihoodModel
from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.errors import InputError, ModelError
from support.servers import HOST, free_port, is_listening, running, wait_until
from support.small_fits import QUICK, outbreak, substance

SETTINGS = {"warmup": 20, "steps": 100}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("dask")
    address = f"tcp://{HOST}:{port}"
    common = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    worker = ["worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", folder]
    with ExitStack() as stack:
        stack.enter_context(running("-m", "dask", "scheduler", "--port", port, *common))
        wait_until(lambda: is_listening(port))
        workers = [stack.enter_context(running("-m", "dask", *worker, *common)) for _ in range(2)]
        client = stack.enter_context(Client(address, set_as_default=False, timeout=120))
        client.wait_for_workers(2, timeout=180)
        yield SimpleNamespace(address=address, workers=workers, client=client)


def normal_model():
    def log_likelihood(parameters, data, rng):
        return -0.5 * (parameters["mean"] - 1) ** 2

    return LikelihoodModel(log_likelihood, {"mean": "normal(0, 3)"}, [1.0], batch=True)


def test_the_model_reaches_each_worker_once_and_is_removed_afterwards(cluster):
    def mark(model, task):
        model.visits = getattr(model, "visits", 0) + 1
        return os.getpid(), model.visits

    run = Run(normal_model(), seed=0)
    with using_cluster(cluster.address):
        visits = [visit for _ in range(3) for visit in run.map(mark, range(4))]
    assert {pid for pid, _ in visits} <= {worker.pid for worker in cluster.workers}
    assert len(set(visits)) == 12
    plugins = cluster.client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "epiarena" not in str(plugins)


def test_a_workers_error_reaches_the_user_intact(cluster):
    model = SimulatorModel(lambda parameters, rng: 1 / 0, {"p": "uniform(0, 1)"}, [1.0])
    with using_cluster(cluster.address), pytest.raises(ModelError, match=r"ZeroDiv.*p = 0\.25"):
        Run(model, seed=0).map(lambda model, p: model.simulate(np.array([[p]]), 0), [0.25])


@pytest.mark.slow
@pytest.mark.parametrize("name", all_methods())
def test_every_method_gives_the_same_result_on_a_cluster(cluster, name):
    local = epiarena.fit(outbreak(), name, QUICK.get(name))
    remote = epiarena.fit(outbreak(), name, QUICK.get(name), scheduler=cluster.address)
    assert_equal(substance(remote), substance(local))


def test_replicate_filters_give_the_same_likelihood_on_a_cluster(cluster):
    options = {"at": {"beta": 1.5, "gamma": 0.5}, "particles": 100, "replicates": 8}
    local = epiarena.loglik(outbreak(), "pfilter", **options)
    before = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    remote = epiarena.loglik(outbreak(), "pfilter", **options, scheduler=cluster.address)
    assert (remote.loglik, remote.se) == (local.loglik, local.se)
    assert cluster.client.run(lambda dask_worker: dask_worker.state.executed_count) != before


def test_a_cluster_gives_the_same_fit_even_if_a_worker_is_killed(cluster):
    emcee, victim = find_method("emcee"), cluster.workers[0]
    local = emcee.fit(normal_model(), SETTINGS, seed=3)
    with using_cluster(cluster.address):
        remote = emcee.fit(normal_model(), SETTINGS, seed=3, progress=lambda *_: victim.kill())
    assert victim.wait(20) != 0
    assert_array_equal(remote.draws, local.draws)
    assert remote.cost.simulations == local.cost.simulations > 0


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster_module, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as silent:
        silent.bind((HOST, 0))
        address = f"tcp://{HOST}:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"), using_cluster(address):
            pass
