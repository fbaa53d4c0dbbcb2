"""Whatever a file holds, reading it gives a result or an `InputError`, never a crash."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiarena.models.errors import InputError
from epiarena.models.reading.document import read_document
from epiarena.models.reading.observations import Series
from support.tables import model_input, observed, written

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "150"))
fuzz = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)

STRATA = {"age": ("0", "80+")}
TABLES = [
    "date,age,cases\n2020-03-02,0,1\n2020-03-02,80+,20\n2020-03-13,0,3\n2020-03-13,80+,40\n",
    "date;0;80+\n1;1,5;2\n2;3;4.000\n",
    "age,3/2/20,3/13/20\n0,1,2\n80+,3,4\n",
    ",0,80+\n0,1,2\n80+,3,4\n",
    "row,column,cases\n0,80+,1\n80+,0,2\n",
]
DOCUMENT = "a: &a {b: f(1, 2), c[d]: [1, 'x']}\ne:\n  - *a\n  - <<: *a\n    f: |\n      g\n"
FRAGMENTS = [
    *',;\t\n\r "#-.:/%09[]{}()&*!|>?\\\0\x85\u2028\ufeff²',
    *("NA", "1e308", "9" * 400, "W53", "Total", "date", "cases", "value", "variable", "T25:61"),
    *("0000-00-00", "9999-12-31", "sep=", "```", "<<: ", "---\n", "%YAML ", '"\\u', "\n\n"),
]


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(text)))
        insert = draw(st.sampled_from(FRAGMENTS) | st.text(max_size=2))
        text = text[:at] + insert + text[at + draw(st.integers(0, 6)) :]
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")
    return content + draw(st.just(b"") | st.binary(max_size=3))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


@fuzz
@given(
    damaged(TABLES[:3]),
    st.sampled_from([{}, {"cumulative": "cases"}, {"repeats": "sum"}, {"weeks": "mmwr"}]),
)
def test_damaged_data(folder, content, options):
    with suppress(InputError):
        data = observed(folder, content, {"cases": Series(("age",), True)}, STRATA, **options)
        counts = data.values[~np.isnan(data.values)]
        assert np.all(np.diff(data.times) > 0)
        assert np.all(counts >= 0) and np.all(counts % 1 == 0)


@fuzz
@given(
    damaged(TABLES),
    st.sampled_from([{"matrix": "age"}, {"by": "age", "time": "date"}, {"default": 0}]),
)
def test_damaged_inputs(folder, content, options):
    with suppress(InputError):
        assert not np.isnan(model_input(folder, content, STRATA, **options).values.sum())


@fuzz
@given(damaged([DOCUMENT]))
def test_damaged_experiment_files(folder, content):
    with suppress(InputError):
        assert isinstance(read_document(written(folder, content)).content, dict)
