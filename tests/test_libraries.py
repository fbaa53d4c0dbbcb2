"""What we declare of other packages, and what we assume of them beyond their documentation."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core.codegen import JITCodeLibrary
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from scipy.signal import lfilter

import epiarena
from epiarena.methods.convergence import rhat_and_ess
from epiarena.methods.runtime.stopwatch import timed
from epiarena.models.kernels import compiling
from epiarena.records import logbook, store, views
from support.targets import Formula, shared

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
REQUIRED = [*PROJECT["project"]["dependencies"], *PROJECT["dependency-groups"]["samplers"]]
RANGES = {canonicalize_name(found.name): found.specifier for found in map(Requirement, REQUIRED)}
LOADED_BY_NAME = {"abcpy", "arviz", "h5netcdf", "h5py"}


def imported_modules():
    for folder in PROJECT["tool"]["setuptools"]["package-dir"].values():
        for file in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module


def test_the_packages_that_are_imported_are_those_declared():
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {*sys.stdlib_module_names, "epiarena"}
    providers = packages_distributions()
    providers["mlflow"] = ["mlflow"]  # Three packages share the module.
    packages = {canonicalize_name(providers.get(module, [module])[0]) for module in modules}
    assert packages | LOADED_BY_NAME == set(RANGES)


def test_the_tested_versions_are_within_the_declared_ranges():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    tested = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert [name for name, allowed in RANGES.items() if tested[name] not in allowed] == []


def test_numba_still_has_the_steps_that_routines_skip():
    skipped = [name for name, step in vars(compiling._Unfinished).items() if callable(step)]
    assert skipped and all(hasattr(JITCodeLibrary, name) for name in skipped)


def test_numba_caches_a_kernel_in_our_folder_and_keeps_its_own_setting(tmp_path, monkeypatch):
    def double(x):
        return 2 * x

    monkeypatch.setenv("EPIARENA_CACHE", str(tmp_path))
    before = numba.config.CACHE_DIR
    first, second = compiling.kernel(double), compiling.kernel(double)
    assert first(2) == second(2) == 4
    assert list(tmp_path.rglob("*.nbc")) and second.stats.cache_hits
    assert before == numba.config.CACHE_DIR


@pytest.mark.parametrize("decorate", [compiling.kernel, compiling.lean_kernel])
def test_numba_counts_references_unless_a_kernel_is_lean(decorate, tmp_path, monkeypatch):
    def last_of_either(a, b):
        return (a if a[0] else b)[-1]

    monkeypatch.setenv("EPIARENA_CACHE", str(tmp_path))
    compiled = decorate(last_of_either)
    assert compiled(np.arange(2.0), np.arange(3.0)) == 2
    [code] = compiled.inspect_llvm().values()
    assert ("NRT_decref" in code) == (decorate is compiling.kernel)


def test_numba_says_when_it_compiles():
    with timed() as stopwatch:
        numba.njit(lambda x: x + 1)(1)
        cost = stopwatch.cost()
    assert cost.compile_seconds > cost.cpu_seconds


def test_emcee_prints_nothing_when_the_model_fails(capsys):
    def fails_once_walking(x, _):
        if len(x) == 8:  # Half an ensemble.
            raise ArithmeticError
        return np.zeros(len(x))

    with pytest.raises(ArithmeticError):
        epiarena.fit(Formula(fails_once_walking, shared("x")), "emcee")
    assert "Traceback" not in "".join(capsys.readouterr())


@pytest.mark.parametrize("chains", [1, 4])
def test_arviz_counts_the_effective_draws_of_all_chains_by_their_ranks(chains):
    """Autoregression with correlation 0.5 leaves a third of the draws."""
    noise = np.random.default_rng(0).normal(size=(chains, 40_000 // chains, 1))
    heavy_tailed = np.exp(5 * lfilter([1], [1, -0.5], noise, axis=1))
    (rhat,), (ess,) = rhat_and_ess(heavy_tailed)
    assert ess == pytest.approx(40_000 / 3, rel=0.1)
    assert rhat < 1.01


def test_arviz_notices_chains_that_drift_alike_or_differ_only_in_width():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 2))
    draws[..., 0] += np.linspace(0, 3, 1000)
    draws[0, :, 1] *= 4
    assert (rhat_and_ess(draws)[0] > 1.05).all()


def test_arviz_gives_a_new_user_no_warning(tmp_path):
    """Version 0.23 announces its successor once a day, and notes that in the user's cache."""
    script = (
        "import numpy, epiarena;"
        "epiarena.Result(epiarena.Target.POSTERIOR, ('x',), numpy.ones((1, 4, 1))).to_arviz()"
    )
    fresh = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib_cache()}
    assert "Warning" not in subprocess.check_output(
        [sys.executable, "-c", script], env=fresh, stderr=subprocess.STDOUT, text=True
    )


def matplotlib_cache():
    import matplotlib

    return matplotlib.get_cachedir()


def test_mlflow_knows_the_settings_and_limits_that_we_rely_on():
    from mlflow import environment_variables
    from mlflow.utils import validation

    assert [name for name in store._DEFAULTS if not hasattr(environment_variables, name)] == []
    assert logbook.LONGEST_NOTE <= validation.MAX_TAG_VAL_LENGTH
    assert logbook.LONGEST_VALUE <= validation.MAX_PARAM_VAL_LENGTH
    assert logbook.LONGEST_VALUE <= validation.MAX_DATASET_NAME_SIZE


def test_mlflows_pages_still_name_the_tags_that_we_set():
    import mlflow

    ours = "".join(file.read_text("utf-8") for file in Path(views.__file__).parent.glob("*.py"))
    tags = set(re.findall(r'"(mlflow\.[\w.]*\w)', ours)) - {"mlflow.db"}
    scripts = (Path(mlflow.__file__).parent / "server/js/build").rglob("*.js")
    theirs = b"".join(script.read_bytes() for script in scripts)
    assert len(tags) > 3
    assert [tag for tag in tags if tag.encode() not in theirs] == []


@given(st.lists(st.text("./[]+ aβ:\n", max_size=300) | st.text(), max_size=4, unique=True))
def test_mlflow_takes_the_metric_of_any_parameter(names):
    from mlflow.utils.validation import _validate_metric

    keys = logbook._distinct_keys([f"parameters/{name}/mean" for name in names])
    assert len(set(keys.values())) == len(names)
    for key in keys.values():
        _validate_metric(key, 1.0, 0, 0)
