import json
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

import epiarena
from epiarena import Experiment, InputError, SimulatorModel
from epiarena.cli import main
from epiarena.models.reading.document import read_document
from epiarena.studies.study import all_studies
from support.small_fits import DATA, ENTRIES, outbreak

TEMPLATES = ("sir", "seir", "age", "metapopulation", "network")


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    printed = capsys.readouterr()
    return stop.value.code, printed.out + printed.err


def as_an_editor_reads(file):
    """With YAML's own numbers and truth values, and its dates as text."""

    def typed(value):
        if isinstance(value, dict):
            return {key: typed(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return list(map(typed, value))
        try:
            return json.loads(value)
        except (TypeError, ValueError):
            return value

    return typed(read_document(file).content)


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_runs_at_once_and_meets_the_schema_beside_it(template):
    file = epiarena.new("mine", template)
    found = epiarena.check(file)
    assert found.experiment.name == "mine" and not found.warnings
    assert {"pmmh", "abc-rejection"} <= set(found.suitable)
    schema = json.loads(Path("mine/experiment.schema.json").read_text())
    jsonschema.validate(as_an_editor_reads(file), schema)


def test_new_never_overwrites_and_suggests_a_template(capsys):
    assert run(capsys, "new", "mine")[0] == 0
    Path("mine/experiment.yaml").write_text("my work")
    status, message = run(capsys, "new", "mine", "--template", "seir")
    assert status == 2 and "already exists" in message
    assert Path("mine/experiment.yaml").read_text() == "my work"
    assert not Path("mine/cases.csv").exists()
    with pytest.raises(InputError, match="did you mean 'seir'"):
        epiarena.new("other", "SEIRS")


def test_any_folder_name_stays_text():
    assert epiarena.load(epiarena.new("no: {1} #é")).name == "no: {1} #é"


def test_the_schema_takes_every_built_in_file_and_catches_a_misspelling():
    validator = jsonschema.Draft202012Validator(epiarena.schema())
    validator.check_schema(validator.schema)
    leaves = validator.schema["$defs"]["TransitionSection"]["properties"]["from"]
    assert leaves["description"].startswith("The compartment that people leave")
    for study in all_studies().values():
        if study.file:
            validator.validate(as_an_editor_reads(study.file))
    assert validator.is_valid(ENTRIES | {"methods": {"pmmh": {"particles": 100}}})
    assert not validator.is_valid(ENTRIES | {"methods": {"pmmh": {"particle": 100}}})
    assert not validator.is_valid(ENTRIES | {"model": ENTRIES["model"] | {"dynamics": "odd"}})


def test_check_shows_the_model_the_data_and_why_methods_do_not_suit(capsys):
    status, text = run(capsys, "check", "eyam", "--out", "out")
    assert status == 0
    assert "S -> I  infection: beta * I a person" in text
    assert "2 series at 7 times from 0.5 to 4, with no values missing" in text
    assert "not emcee: " in text and "exact(S)" in text
    assert Path("out/check.html").read_text().count("data:image/png") == 3
    answer = json.loads(run(capsys, "check", "eyam", "--json")[1])
    assert answer["data"]["infectious"] == [14, 22, 29, 20, 8, 8, 0]
    assert "pmmh" in answer["suitable"] and "emcee" in answer["refused"]


@pytest.mark.parametrize(
    ("edits", "warning"),
    [
        ({"data": {"file": DATA.assign(ill=500)}}, "Only 0% of the data"),
        ({"parameters": {"gamma": "normal(0, 1)"}}, "A simulation from the prior failed"),
    ],
)
def test_check_warns_of_a_prior_that_cannot_give_the_data(edits, warning):
    [found] = epiarena.check(outbreak().edited(edits)).warnings
    assert warning in found


def test_a_python_model_is_checked_without_a_diagram_and_its_names_stay_text():
    data = pd.DataFrame({"<i>$x^$</i>": [1.0, None]})
    model = SimulatorModel(lambda p, rng: rng.normal(p["m"], 1, 2), {"m": "normal(0, 1)"}, data)
    found = epiarena.check(Experiment(name="<b>mine</b>", model=model))
    page = found._repr_html_()
    assert found.diagram is None and "with 1 value missing" in page
    assert "<i>" not in page and "<b>mine" not in page
