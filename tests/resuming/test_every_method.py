"""Each method, cut off at random moments, resumes to the draws of an unbroken run."""

import multiprocessing
import time

import numpy as np
import pytest
from numpy.testing import assert_equal

import epiarena
from epiarena.methods.registry import all_methods
from epiarena.methods.runtime.journal import Journal
from support.small_fits import QUICK, outbreak, substance


@pytest.mark.parametrize("name", all_methods())
def test_a_method_resumes_to_the_same_result(name, tmp_path, caplog):
    method, settings, path = all_methods()[name], QUICK.get(name), tmp_path / "journal"
    model = outbreak().model

    def fit(workers):
        with Journal(path, method.identity(model, settings, 5), resume=True) as journal:
            return method.fit(model, settings, seed=5, workers=workers, journal=journal)

    unbroken = fit(workers=1)
    whole = path.read_bytes()
    assert b'"task"' in whole and "no longer being saved" not in caplog.text
    assert b"epiarena." not in whole, "a checkpoint must not name a module, which may move"
    # A journal only ever grows, so a kill at any moment leaves some first part of it.
    for cut in np.random.default_rng(0).integers(len(whole), size=2):
        path.write_bytes(whole[:cut])
        assert_equal(substance(fit(workers=2)), substance(unbroken))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*all_methods(), "ordering on a network"])
def test_a_method_killed_again_and_again_resumes_to_the_same_result(name, tmp_path):
    name, _, network = name.partition(" ")
    method, settings = all_methods()[name], QUICK.get(name)
    model = (epiarena.load("five-hosts") if network else outbreak()).model

    def fit(path):
        with Journal(path, method.identity(model, settings, 5), resume=True) as journal:
            return method.fit(model, settings, seed=5, workers=1, journal=journal)

    unbroken, path = fit(tmp_path / "whole"), tmp_path / "broken"
    path.touch()
    killed = 0
    for share in np.sort(np.random.default_rng(0).uniform(0, 0.8, 3)):
        sitting = multiprocessing.get_context("fork").Process(target=fit, args=[path])
        sitting.start()
        size = share * (tmp_path / "whole").stat().st_size
        while sitting.is_alive() and path.stat().st_size < size:
            time.sleep(0.001)
        sitting.kill()
        sitting.join()
        killed += sitting.exitcode < 0
    assert killed
    assert_equal(substance(fit(path)), substance(unbroken))
