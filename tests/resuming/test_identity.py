"""What a checkpoint knows its fit by. It is stored, so the pinned hashes must never change."""

from pathlib import Path

import pytest

import epiarena
from epiarena import Experiment, LikelihoodModel, Method, Section, SimulatorModel, StepModel
from epiarena.methods.registry import find_method
from epiarena.methods.runtime.budget import Budget
from epiarena.models.fingerprint import fingerprint

FILE = """
model:
  compartments: {S: 18, I: 2}
  start: 2020-03-01
  transitions:
    infection: {from: S, to: I, rate: beta * I / 20}
parameters: {beta: "uniform(0.5, 3)"}
observations: {ill: poisson(I)}
data: {file: ill.csv, time: day}
"""
TABLE = b"day,ill\n2020-03-02,4\n2020-03-03,8\n2020-03-04,12\n"
PARAMETERS = {"p": {"prior": "uniform(0, 1)", "start": 0.5}, "n": 10}


def declared(folder=Path(), text=FILE, table=TABLE):
    folder.mkdir(exist_ok=True)
    (folder / "ill.csv").write_bytes(table)
    (folder / "experiment.yaml").write_text(text)
    return epiarena.load(folder / "experiment.yaml")


def test_the_identity_of_a_declared_model_is_that_of_the_first_release():
    settings = {"particles": 64, "proposal_sd": {"beta": 0.2}}
    identity = find_method("pmmh").identity(declared().model, settings, 3, Budget.read("5min"))
    assert identity == {
        "method": "1de229eb90706ed407f8c716eec4f806",
        "seed": "3",
        "data": "a7d9103e6336e166e5d8da08c85f9f09b36d8512182bdb3180eea1760ca33a85",
        "model": "fc9e6cc96c70ac48fdfc8d0979ac75d7",
        "settings": "9d9554b800e8dc00df82b4f4aa06b86f",
        "budget": "300 CPU s",
    }


@pytest.mark.parametrize(
    ("kind", "functions", "expected"),
    [
        (SimulatorModel, 1, "6b8b1ca184d1c95ba1700caecf2011fd"),
        (LikelihoodModel, 1, "fcf0f357d8a850d431de127e0bc95b92"),
        (StepModel, 3, "ae23ea3afd5a4eda50303489000e91e1"),
    ],
)
def test_so_is_that_of_a_python_model(kind, functions, expected):
    # A built-in function counts by its name, whereas bytecode differs between versions of Python.
    assert fingerprint(kind(*[max] * functions, PARAMETERS, [1, 2])) == expected


def test_a_value_that_is_fixed_in_one_stratum_counts():
    def model(value):
        parameters = {"p": {"prior": "uniform(0, 1)", "by": "region"}, "p[y1]": value}
        return LikelihoodModel(max, parameters, [[1, 2]], stratum="region")

    assert fingerprint(model(0.2)) == fingerprint(model(0.2)) != fingerprint(model(0.9))


def test_how_we_hold_a_model_does_not_count():
    model = declared().model
    before = fingerprint(model), fingerprint(model.until(2))
    model.added_in_a_later_release = 1
    assert (fingerprint(model), fingerprint(model.until(2))) == before == (before[0], before[0])


def test_a_table_counts_by_its_contents_and_not_by_its_path():
    first = declared()
    moved = declared(Path("moved")).edited({"data": {"file": Path("moved/ill.csv").absolute()}})
    assert fingerprint(moved.model) == fingerprint(first.model)
    assert fingerprint(declared(table=TABLE.replace(b"12", b"13")).model) != fingerprint(
        first.model
    )


def test_a_network_counts_by_its_edges():
    five = epiarena.load("five-hosts")
    edges = (five.file.parent / "edges.csv").read_text()
    Path("same.csv").write_text(edges)
    Path("other.csv").write_text(edges.rstrip() + "1\n")
    same, other = (
        fingerprint(five.edited({"model": {"network": Path(name).absolute()}}).model)
        for name in ("same.csv", "other.csv")
    )
    assert same == fingerprint(five.model) != other


def test_settings_count_as_given_but_a_users_own_defaults_count_too():
    def identity(default):
        class Settings(Section):
            size: int = default

        return Method("mine", "", max, Settings).identity(model, None, 0)

    model = Experiment(model=SimulatorModel(max, PARAMETERS, [1])).model
    assert identity(1)["settings"] == identity(2)["settings"]
    assert identity(1)["method"] != identity(2)["method"]
