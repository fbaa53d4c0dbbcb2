import pytest

from epiarena.models.errors import InputError
from epiarena.models.reading.document import read_document
from support.tables import written

CLEAN = "name: Zürich\nmodel:\n  strata: [NO, 06000]\n  step: 1e-3\n  end:\n"
CONTENT = {"name": "Zürich", "model": {"strata": ["NO", "06000"], "step": "1e-3", "end": None}}


def read(folder, content):
    return read_document(written(folder, content, "experiment.yaml"))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        f"---\n{CLEAN}---\n",
        f"```yaml\n{CLEAN}```\n",
        '{"name": "Zürich", "model": {"strata": ["NO", "06000"], "step": 1e-3, "end": null}}',
    ],
)
def test_every_scalar_stays_text_however_the_file_was_saved(tmp_path, content):
    assert read(tmp_path, content).content == CONTENT


def test_calls_and_subscripts_need_no_quotes_inside_braces(tmp_path):
    content = "p: {prior: uniform(0, max(1, 2)), rho[80+]: x[a, b] * 2, in: [f(1, 2), [3]]}"
    expected = {"prior": "uniform(0, max(1, 2))", "rho[80+]": "x[a, b] * 2"}
    assert read(tmp_path, content).content["p"] == expected | {"in": ["f(1, 2)", ["3"]]}


def test_entries_know_their_lines(tmp_path):
    document = read(tmp_path, CLEAN)
    places = [["model", "step"], ["model", "strata", 1], ["model", "absent"], ["absent"]]
    assert [document.line_of(place) for place in places] == [4, 3, 2, None]


def test_aliases_are_copies_and_merges_yield_to_what_is_written(tmp_path):
    content = read(tmp_path, "a: &a {x: 1, y: 2}\nb: *a\nc: {y: 3, <<: *a}").content
    assert content["c"] == {"x": "1", "y": "3"}
    assert content["b"] == content["a"] and content["b"] is not content["a"]


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a:\n  b: 1\n  b: 2", "line 3: a.b: is given twice, first on line 2"),
        ("a:\n  b: 1\n\tc: 2", "line 3: is indented with a tab"),
        ("a: 1\n b: 2", "line 2: is not valid YAML.*check the indentation"),
        ("a: [1, 2\nb: 3", "line 2.*starts on line 1"),
        ("a: !!python/name:math.pi", "line 1.*tag .* is not allowed"),
        ("a: &a [*a]", "refers to no finished '&a'"),
        ("a: 1\n---\nb: 2", "line 2: a second document"),
        ("a: 1\nb: \x07", "line 2: holds the control character U.0007"),
        ('a: "\\UFFFFFFFF"', "is not valid YAML"),
        ("[a]: 1", "a name should be plain text"),
        ("# nothing", "is empty"),
        ("- a", "should be a mapping"),
        pytest.param("a: " + "[" * 500, "nested more than 32 deep", id="deep"),
        pytest.param(LAUGHS, "more than 200,000 entries", id="aliases"),
        pytest.param("#" * 1_000_001, "larger than the limit of 1 MB", id="large"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"experiment.yaml.*{message}"):
        read(tmp_path, content)
