"""The documentation stays true: its examples run, and its links and commands exist.

A page's Python blocks run in order, as one script. A block whose fence names a file, as in
`yaml title="experiment.yaml"`, is first written to that file instead.
"""

import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import epiarena
from epiarena.cli import commands

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def script_of(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return "\n".join(code for language, title, code in blocks if language == "python" and not title)


@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page):
    for _, title, content in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(content, "utf-8")
    Path("examples.py").write_text(script_of(page), "utf-8")
    ended = subprocess.run([sys.executable, "examples.py"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_command_is_described():
    manual = (ROOT / "docs/commands.md").read_text("utf-8")
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    assert [name for name in names if f"epiarena {name}" not in manual] == []


def test_every_public_name_is_described():
    manual = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in epiarena.__all__ if not re.search(rf"`{name}\b", manual)] == []
