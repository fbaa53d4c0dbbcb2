"""Each study's script is its command, options included."""

import runpy
import sys
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[2] / "experiments").glob("*/run.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.parent.name)
def test_a_script_refuses_an_unknown_option_before_any_work(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script), "--sizes", "quick"])
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(script), run_name="__main__")
    assert "--sizes" in capsys.readouterr().err
    assert not Path("epiarena-output").exists()


def test_the_main_jobs_script_writes_a_report(monkeypatch):
    [script] = [script for script in SCRIPTS if script.parent.name == "boarding_school"]
    options = ["--dynamics", "ode", "--methods", "exact", "--no-track", "--out", "school"]
    monkeypatch.setattr(sys, "argv", [str(script), *options])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(script), run_name="__main__")
    assert Path("school/report.html").exists()
