"""The documentation stays true: its examples run, and its links, paths, flags and names exist.

A page's Python blocks run in order, as one script. A block whose fence names a file, as in
`yaml title="experiment.yaml"`, is first written to that file instead.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import epiarena
from epiarena.cli import application
from epiarena.methods.registry import all_methods
from epiarena.models.schema import Section

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RESULTS = sorted((ROOT / "results").rglob("README.md"))
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
FLAGS = {
    name: {flag for option in command.params for flag in [*option.opts, *option.secondary_opts]}
    for name, command in typer.main.get_command(application()).commands.items()
}


def text_of(page):
    return page.read_text("utf-8")


def label(page):
    return page.relative_to(ROOT).as_posix()


def script_of(page):
    blocks = BLOCK.findall(text_of(page))
    return "\n".join(code for language, title, code in blocks if language == "python" and not title)


def links_of(page):
    """The file and the heading that each link within the project leads to."""
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", text_of(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


MANUAL = "\n".join(map(text_of, PAGES))


@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page):
    for _, title, content in BLOCK.findall(text_of(page)):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(content, "utf-8")
    Path("examples.py").write_text(script_of(page), "utf-8")
    ended = subprocess.run([sys.executable, "examples.py"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_links_lead_somewhere():
    broken = [
        f"{label(page)}: {file.name}#{anchor}"
        for page in [*PAGES, *RESULTS]
        for file, anchor in links_of(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ]
    assert broken == []


def test_every_page_is_listed():
    lists = [page for page in PAGES if page.name == "README.md"]
    listed = {file for page in lists for file, _ in links_of(page)}
    assert [label(page) for page in PAGES[1:] if page not in listed] == []


def test_the_paths_that_are_named_exist():
    folders = r"\.ci|arena|benchmarks|docs|experiments|methods|models|tests"
    paths = set(re.findall(rf"(?<=[` ])(?:{folders})/[\w./*-]*[\w/]", MANUAL))
    assert len(paths) > 10
    assert {path for path in paths if not any(ROOT.glob(path))} <= {"benchmarks/.venv"}


def test_the_architecture_names_every_folder():
    packages = [ROOT.glob(f"{top}/*/__init__.py") for top in ("arena", "methods", "models")]
    folders = [label(file.parent) for files in packages for file in files]
    page = text_of(ROOT / "docs/architecture.md")
    assert [folder for folder in folders if f"`{folder}/" not in page] == []


def test_the_commands_that_are_shown_take_their_flags():
    shown = re.findall(
        r"(?:^|`|\.py )epiarena ([a-z]+)\b([^`#\n]*)", BLOCK.sub(shell, MANUAL), re.M
    )
    assert len(shown) > 10
    assert [c + rest for c, rest in shown if not set(FLAG.findall(rest)) <= FLAGS[c]] == []


def shell(block):
    return block[3] if block[1] == "sh" else ""


def test_every_command_and_flag_is_described():
    commands = text_of(ROOT / "docs/commands.md")
    assert [name for name in FLAGS if f"`epiarena {name}" not in commands] == []
    described = {flag.replace("--no-", "--") for flag in FLAG.findall(MANUAL)}
    offered = {flag.replace("--no-", "--") for flags in FLAGS.values() for flag in flags}
    assert {flag for flag in offered if flag.startswith("--")} <= described


def test_every_method_and_setting_is_described():
    for name, method in all_methods().items():
        pages = "".join(text_of(page) for page in PAGES if f"`{name}`" in text_of(page))
        missing = [key for key in method.settings.model_fields if f"`{key}`" not in pages]
        assert pages and not missing, f"{name}: {missing}"


def test_every_entry_of_an_experiment_file_is_described():
    def entries(section):
        if section.__module__.startswith("epiarena.models."):
            yield from (field.alias or name for name, field in section.model_fields.items())
        for narrower in section.__subclasses__():
            yield from entries(narrower)

    epiarena.schema()  # Imports every section.
    pages = "".join(
        text_of(ROOT / f"docs/{x}.md") for x in ("experiment-files", "data-files", "networks")
    )
    assert [x for x in entries(Section) if not re.search(rf"`{x}`|[`{{ ]{x}: ", pages)] == []


def test_every_public_name_is_described():
    manual = text_of(ROOT / "docs/api.md")
    assert [name for name in epiarena.__all__ if not re.search(rf"`{name}\b", manual)] == []


def test_the_python_names_that_are_shown_are_public():
    shown = set(re.findall(r"\bepiarena\.(\w+)(?=[(`]|\.[A-Z])", MANUAL))
    assert shown - set(epiarena.__all__) <= {"models", "methods", "experiments", "studies"}
