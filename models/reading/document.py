"""Experiment files: YAML read as plain text, lists and mappings, with the line of every entry.

Nothing is constructed from a tag and no scalar is given a type. YAML's own guesses would turn
`NO` into False and `06000` into 3072, and leave `1e-3` as text.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from epiarena.models.errors import InputError
from epiarena.models.reading.files import MEGABYTE, decode, read_bytes

MOST_BYTES = MEGABYTE
MOST_DEPTH = 32
MOST_ENTRIES = 200_000
"""Counted with every alias written out."""

Place = tuple[str | int, ...]

_NOTHING = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}
_PUNCTUATION = re.compile(r"[][(){},\n\0]|:(?=\s)| #")


@dataclass(frozen=True)
class Document:
    path: Path
    content: dict[str, Any]
    """Nested dicts, lists and text, with None for an empty entry."""
    lines: dict[Place, int]

    def line_of(self, place: Iterable[str | int]) -> int | None:
        """The line of the entry at `place`, or of the nearest one that encloses it."""
        place = tuple(place)
        enclosing = (place[:length] for length in range(len(place), 0, -1))
        return next((self.lines[entry] for entry in enclosing if entry in self.lines), None)


def read_document(path: Path | str) -> Document:
    path = Path(path)
    text = unicodedata.normalize("NFC", decode(read_bytes(path, MOST_BYTES), path))
    try:
        builder = _Builder(_with_plain_spaces(text))
        return Document(path, builder.document(), builder.lines)
    except InputError as error:
        error.file = path
        raise
    except yaml.MarkedYAMLError as error:
        raise _explain(error, path) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, text.find(chr(error.character))) + 1
        cause = f"holds the control character U+{error.character:04X}"
        raise InputError(cause, (), path, line) from None
    except (ValueError, OverflowError) as error:  # From an escape that names no character.
        raise InputError(f"is not valid YAML: {error}", file=path) from None


def _with_plain_spaces(text: str) -> str:
    """YAML forbids tabs, and would take a pasted no-break space for part of a name."""
    text = re.sub("[\u00a0\u2007\u2009\u202f\u3000]", " ", text).replace("\u200b", "")
    lines = text.split("\n")
    indents = {
        number: match[1]
        for number, line in enumerate(lines, 1)
        if (match := re.match(r"([ \t]+)[^\s#]", line))
    }
    tabbed = [number for number, indent in indents.items() if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for indent in indents.values()):
        cause = "is indented with a tab where other lines have spaces; use one or the other"
        raise InputError(cause, line=tabbed[0])
    return "\n".join(
        re.sub(r"^\t+", lambda tabs: "    " * len(tabs[0]), line).replace("\t", " ")
        for line in lines
    )


def _explain(error: yaml.MarkedYAMLError, path: Path) -> InputError:
    cause = f"is not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if "mapping values are not allowed" in cause:
        cause += "; check the indentation, and put quotes round text that holds ': '"
    return InputError(cause, (), path, error.problem_mark.line + 1 if error.problem_mark else None)


class _Parser(yaml.BaseLoader):
    """Lets `{prior: uniform(0, 1)}` and `[rho[80+]]` go unquoted, which YAML would split."""

    def scan_plain(self) -> Any:
        length = self._bracketed_length() if self.flow_level else 0
        if not length:
            return super().scan_plain()
        start, text = self.get_mark(), self.prefix(length).rstrip()
        self.forward(len(text))
        self.allow_simple_key = False
        return yaml.ScalarToken(text, True, start, self.get_mark())

    def _bracketed_length(self) -> int:
        """The length of the scalar ahead if it holds brackets that close on its line, or else 0."""
        depth, bracketed = 0, False
        for mark in _PUNCTUATION.finditer(str(self.buffer), self.pointer):
            if mark[0] in "([":
                depth, bracketed = depth + 1, True
            elif depth and mark[0] in ")]":
                depth -= 1
            elif not (depth and mark[0] == ","):
                closed = bracketed and not depth and mark[0] != ")"
                return mark.start() - self.pointer if closed else 0
        return 0


class _Builder:
    """Builds the content from the parser's events, within the limits."""

    def __init__(self, text: str) -> None:
        self.lines: dict[Place, int] = {}
        self._parser: Any = _Parser(text)
        self._anchors: dict[str, Any] = {}
        self._entries = 0

    def document(self) -> dict[str, Any]:
        found = []
        while not self._parser.check_event(yaml.StreamEndEvent):
            event = self._parser.get_event()
            if isinstance(event, yaml.DocumentStartEvent) and (value := self._value(())):
                found.append(value)
                if len(found) > 1:
                    raise InputError("a second document starts here", line=_line(event))
        if not found:
            raise InputError("is empty")
        if not isinstance(found[0], dict):
            raise InputError("should be a mapping of entries such as 'model:' and 'data:'")
        return found[0]

    def _value(self, place: Place) -> Any:
        event = self._parser.get_event()
        self.lines.setdefault(place, _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, place)
        self._count(None, len(place), _line(event))
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise InputError(f"the tag '{event.tag}' is not allowed", place, line=_line(event))
        value: Any
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not self._ends(yaml.SequenceEndEvent):
                value.append(self._value((*place, len(value))))
        else:
            is_empty = not event.style and not event.tag and event.value in _NOTHING
            value = None if is_empty else event.value
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not self._ends(yaml.MappingEndEvent):
            event = self._parser.get_event()
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError("a name should be plain text", place, line=_line(event))
            entry = (*place, event.value)
            if event.value in entries:
                cause = f"is given twice, first on line {self.lines[entry]}"
                raise InputError(cause, entry, line=_line(event))
            self.lines[entry] = _line(event)
            entries[event.value] = self._value(entry)
        if "<<" not in entries:
            return entries
        bases = entries.pop("<<")
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise InputError("'<<' merges mappings only", place, line=self.lines[*place, "<<"])
            entries = base | entries
        return entries

    def _alias(self, event: yaml.AliasEvent, place: Place) -> Any:
        if event.anchor not in self._anchors:
            cause = f"'*{event.anchor}' refers to no finished '&{event.anchor}' above it"
            raise InputError(cause, place, line=_line(event))
        value = self._anchors[event.anchor]
        self._count(value, len(place), _line(event))
        return deepcopy(value)  # So that an override of one copy leaves the others alone.

    def _count(self, value: Any, depth: int, line: int) -> None:
        self._entries += 1
        if depth > MOST_DEPTH:
            raise InputError(f"is nested more than {MOST_DEPTH} deep", line=line)
        if self._entries > MOST_ENTRIES:
            cause = f"has more than {MOST_ENTRIES:,} entries once its aliases are written out"
            raise InputError(cause, line=line)
        if isinstance(value, dict | list):
            for inner in value.values() if isinstance(value, dict) else value:
                self._count(inner, depth + 1, line)

    def _ends(self, kind: type[yaml.Event]) -> bool:
        return bool(self._parser.check_event(kind) and self._parser.get_event())


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
