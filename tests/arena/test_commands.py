import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import epiarena
from epiarena.cli import main
from epiarena.studies.study import all_studies

AT = "--at beta=1.8 --at gamma=0.5"
ODE = f"loglik boarding-school --method ode {AT}"


@pytest.fixture
def run(capsys):
    """Gives a command's exit status, output and error output."""

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def answer(run):
    def answer(line):
        status, out, error = run(f"{line} --json")
        assert status == 0, error
        return json.loads(out, parse_constant=pytest.fail)

    return answer


@pytest.fixture
def school():
    """A copy of the boarding-school experiment, to spoil."""
    shutil.copytree(all_studies()["boarding-school"].file.parent, "school")
    return Path("school/experiment.yaml")


def test_help_imports_nothing_slow():
    code = "import sys, epiarena.cli as cli; cli.application(); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "numba", "pydantic", "mlflow", "matplotlib"} & set(imported)


def test_every_public_name_exists():
    assert all(getattr(epiarena, name).__doc__ for name in epiarena.__all__)


def test_list_names_what_is_on_offer(answer):
    offers = answer("list")
    assert "eyam" in offers["experiments"] and "eyam" in offers["studies"]
    assert "pmmh" in offers["methods"]


def test_the_odes_likelihood(answer):
    found = answer(ODE)
    assert (found["loglik"], found["se"]) == (pytest.approx(-64.44067, abs=1e-3), 0)
    assert "not of the random model" in found["warnings"][0]


def test_values_come_from_a_file_and_override_fixed_parameters(answer):
    Path("point.txt").write_text("# A point\nbeta = 1\n\ngamma=0.5\nN=381.5\n", "utf-16")
    found = answer("loglik boarding-school --method ode --at-file point.txt --at beta=0.9")
    assert found["loglik"] == pytest.approx(answer(ODE)["loglik"], abs=1e-4)


def test_another_data_file_is_relative_to_the_working_directory(answer):
    Path("few.csv").write_text("date,in_bed\n1978-01-22,3\n1978-01-23,8\n")
    assert -10 < answer(f"{ODE} --data few.csv")["loglik"] < 0


@pytest.mark.parametrize("method", ["ode", "pfilter"])
def test_an_impossible_observation_is_null_with_its_reason(answer, method):
    nobody_ill = "--set model.compartments.I=0"
    found = answer(f"loglik boarding-school --method {method} {AT} {nobody_ill}")
    assert found["loglik"] is None and "in_bed = 3 on 1978-01-22" in found["reason"]


def test_simulate_writes_a_long_table_whatever_the_workers(run):
    line = f"simulate boarding-school {AT} --runs 300 --step 0.1 --until 1978-02-10"
    assert (
        run(f"{line} --out a.csv --workers 1")[0] == run(f"{line} --out b.csv --workers 2")[0] == 0
    )
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    table = pd.read_csv("a.csv")
    assert list(table) == ["run", "time", "variable", "value"]
    assert (table["run"].min(), table["run"].max(), table["time"].max()) == (1, 300, "1978-02-10")
    assert {"S", "infection", "in_bed"} <= set(table["variable"])
    wide = table.pivot(index=["run", "time"], columns="variable", values="value")
    assert (wide["S"] + wide["I"] + wide["R"] == 763).all()
    assert wide["I"].unstack()[:40].values.tolist() != wide["I"].unstack()[256:296].values.tolist()


def test_simulate_applies_a_scenario(run, school):
    school.write_text(school.read_text() + "scenarios:\n  closed: {parameters: {beta: 0}}\n")
    assert run("simulate school --at gamma=1 --scenario closed --variables S --out a.csv")[0] == 0
    assert set(pd.read_csv("a.csv")["value"]) == {762}


def test_fit_prints_json_and_keeps_its_result(answer):
    limits = "--max-simulations 20000 --step 0.1 --no-track --out out"
    found = answer(f"fit boarding-school --method abc-rejection {limits}")
    saved = epiarena.Result.load("out/abc-rejection.nc")
    assert found["parameters"]["beta"]["mean"] == saved.mean()["beta"]
    assert found["tolerance"] > 0 and 0 < found["simulations"] <= 20_000
    assert found["cpu_seconds"] > 0 and isinstance(found["warnings"], list)
    assert found["simulator"] == saved.simulator and "0.1" in saved.simulator
    assert Path("out/report.html").exists()


def test_reproduce_writes_a_comparisons_figures_and_table(answer):
    files = answer("reproduce eyam --size quick --synthetic --out out")["files"]
    assert {"out/posteriors.png", "out/fits.png", "out/scores.csv"} <= set(files)
    assert "synthetic data" in Path("out/report.html").read_text()
    page = Path("out/README.md").read_text()
    assert "| abc-rejection |" in page and "](posteriors.png)" in page


@pytest.mark.parametrize(
    "line, message",
    [
        ("compare boarding-schol", "did you mean 'boarding-school'"),
        ("compare absent.yaml", "absent.yaml: there is no such file"),
        ("compare eyam --methods pmmh,emcee", "emcee does not suit: .*Methods that do: .*pmmh"),
        ("fit eyam --method emcee", "emcee does not suit: .*exact"),
        ("fit eyam --method pmmh --set pmmh.particels=5", "pmmh.particels: .*'particles'"),
        ("fit eyam --method pmmh --set particles=5", "--set: .*should name a method"),
        ("fit eyam --method pmmh --tolerance 3", "methods.pmmh.tolerance: unknown entry"),
        ("fit eyam --method pmmh --step -1", r"yaml: model.step: .*\(in an override\)"),
        ("loglik eyam --method ode --at beta=0.02 --at gamma=3", "ode does not suit"),
        ("loglik eyam --method exact --at beta=0.02", "no value was given for gamma"),
        (f"{ODE} --at betta=2", "did you mean 'beta'"),
        (f"{ODE} --at beta=2", "--at: beta is given twice"),
        (f"{ODE} --at N", "--at: 'N' should be a name and a number"),
        (f"{ODE} --at N=nan", "should be a number"),
        (f"{ODE} --particles 5", "does not apply"),
        (f"{ODE} --data absent.csv", "absent.csv"),
        (f"{ODE} --at-file absent.txt", "absent.txt"),
        (f"simulate boarding-school {AT} --out a.csv --variables Q", "unknown variable 'Q'"),
        (f"simulate boarding-school {AT} --out a.csv --scenario x", "unknown scenario 'x'"),
        (f"simulate boarding-school {AT} --out a.csv --until soon", "soon"),
        ("reproduce eyam --size huge", "unknown size 'huge'"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(run, line, message):
    status, out, error = run(f"{line} --json")
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert re.search(message, error), error
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "old, new, options, message",
    [
        ("beta * I", "betta * I", "", "line 6: model.transitions.infection.rate: .*'beta'"),
        ("observations:", "observation:", "", "line 14: observation: .*'observations'"),
        ("name:", "methods:\n  pmmh:\n    particles: -3\nname:", "", "line 4: methods.pmmh.part"),
        (
            "name:",
            "scenarios:\n  odd:\n    model: {step: tiny}\nname:",
            "--scenario odd",
            "line 4: scenarios.odd.model.step",
        ),
    ],
)
def test_a_mistake_in_the_file_is_given_its_line(run, school, old, new, options, message):
    school.write_text(school.read_text().replace(old, new))
    status, _, error = run(f"simulate {school} {AT} --out a.csv {options}")
    assert status == 2 and re.search(f"{school}, {message}", error), error


@pytest.mark.slow
def test_the_main_job_says_that_the_ode_is_five_times_too_sure(answer):
    found = answer("compare boarding-school --methods pmmh,emcee")
    assert "emcee is about five times too sure of beta" in found["verdict"]
    assert "The exact answer is matched by pmmh." in Path(found["report"]).read_text()
