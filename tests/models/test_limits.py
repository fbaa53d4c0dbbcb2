"""Past a limit the refusal is quick and says why. Those on files are tested with the readers."""

import cloudpickle
import pytest

import epiarena
from epiarena import InputError
from epiarena.models.fingerprint import fingerprint
from support.small_fits import outbreak


def with_definitions(count):
    define = {"d0": "beta * I / N"} | {f"d{n + 1}": f"d{n} + I" for n in range(count)}
    infection = {"rate": f"d{count}"}
    return outbreak().edited({"model": {"define": define, "transitions": {"infection": infection}}})


def test_a_chain_of_definitions_works_up_to_the_limit():
    model = with_definitions(215).model
    assert fingerprint(cloudpickle.loads(cloudpickle.dumps(model))) == fingerprint(model)
    with pytest.raises(InputError, match=r"model.define.d2\d\d: is over 220 operations deep"):
        with_definitions(400)


@pytest.mark.parametrize(
    ("rate", "message"),
    [("I + " * 2000 + "I", "over 4000 char"), ("-" * 200 + "I", "over 100 deep")],
    ids=["long", "deep"],
)
def test_an_expression_has_a_longest_and_a_deepest(rate, message):
    with pytest.raises(InputError, match=message):
        outbreak().edited({"model": {"transitions": {"infection": {"rate": rate}}}})


def test_strata_cannot_multiply_past_the_limit():
    strata = {name: list(range(2000)) for name in "abc"}
    with pytest.raises(InputError, match=r"model\.strata: these make 8,000,000,000 combinations"):
        outbreak().edited({"model": {"strata": strata}})


@pytest.mark.parametrize("method", ["pmmh", "if2"])
def test_too_many_particles_are_refused_before_memory_is_asked_for(method):
    with pytest.raises(InputError, match="use fewer particles"):
        epiarena.fit(outbreak(), method, {"particles": 10**13})
