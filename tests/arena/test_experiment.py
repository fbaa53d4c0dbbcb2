from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epiarena
from epiarena import Experiment, InputError
from epiarena.inputs.edits import edit_at, merged, sets
from epiarena.output.exporting import write_csv
from support.known_answers import Levels


@pytest.mark.parametrize("shape", [lambda frame: frame, lambda frame: frame.reset_index()])
def test_python_entries_give_the_same_model_as_the_file(shape):
    school = epiarena.load("boarding-school")
    twin = Experiment(**{**school.entries, "data": shape(school.model.data.to_frame())})
    assert twin.model.data.digest() == school.model.data.digest()
    assert twin.model.space.parameters == school.model.space.parameters


def test_edits_leave_the_original_alone():
    school = epiarena.load("boarding-school")
    fixed = school.edited({"parameters": {"gamma": 0.5}})
    assert (fixed.model.space.names, school.model.space.names) == (("beta",), ("beta", "gamma"))
    assert school.edited({"methods": {"pmmh": {"particles": 9}}}).model is school.model


def test_a_python_model_refuses_entries_that_it_would_ignore():
    with pytest.raises(InputError, match="parameters: cannot be set"):
        Experiment(model=Levels(), parameters={"beta": 1})
    with pytest.raises(InputError, match="only a built-in study"):
        epiarena.load(Levels(), synthetic=True)


def test_synthetic_data_are_new_numbers_at_the_same_times():
    real, made_up = (
        epiarena.load("boarding-school", synthetic=s).model.data for s in (False, True)
    )
    assert list(made_up.times) == list(real.times) and made_up.digest() != real.digest()
    assert made_up.values.max() > 100


def test_labels_reach_the_table_as_text():
    labels = ["06000", "a,b", "=1+1"]
    places = Experiment(
        model={
            "strata": {"place": labels},
            "compartments": {"I": 5, "R": 0},
            "transitions": {"recovery": {"from": "I", "to": "R", "rate": 0.1}},
            "start": 0,
            "step": 1,
        },
        observations={"ill": "poisson(sum(I))"},
        data=pd.DataFrame({"day": [1, 2], "ill": [12, 9]}),
    )
    table = epiarena.simulate(places, variables=["I", "ill"])
    assert list(table["place"].dropna().unique()) == labels
    write_csv(Path("table.csv"), [table])
    written = pd.read_csv("table.csv", dtype=str, keep_default_na=False)
    assert set(written["place"]) == {"06000", "a,b", "'=1+1", ""}
    assert "place" in epiarena.simulate(places, variables=["ill"])


keys = st.sampled_from("abc")
mappings = st.dictionaries(keys, st.integers() | st.dictionaries(keys, st.integers()))


@given(mappings, st.lists(keys, min_size=1, max_size=3))
def test_an_edit_sets_its_entry_and_no_other(entries, place):
    before, edit = repr(entries), edit_at(place, "new")
    found = outcome = merged(entries, edit)
    for key in place:
        found = found[key]
    assert found == "new" and sets(edit, place) and repr(entries) == before
    assert all(outcome[key] == entries[key] for key in entries.keys() - {place[0]})


def test_one_stratum_of_a_fixed_parameter_can_be_overridden():
    ages = Experiment(
        model={
            "strata": {"age": ["young", "80+"]},
            "compartments": {"I": 50, "R": 0},
            "transitions": {"recovery": {"from": "I", "to": "R", "rate": "gamma"}},
            "start": 0,
            "step": 1,
        },
        parameters={"gamma": {"by": "age", "value": 0}},
        observations={"ill": "poisson(sum(I))"},
        data=pd.DataFrame({"day": [1, 2], "ill": [12, 9]}),
    )
    last = (
        epiarena.simulate(ages, {"gamma[80+]": 50}, variables=["I"]).groupby("age")["value"].last()
    )
    assert last.to_dict() == {"young": 50, "80+": 0}
    with pytest.raises(InputError, match=r"unknown parameter 'gamma\[90"):
        epiarena.simulate(ages, {"gamma[90+]": 1})
