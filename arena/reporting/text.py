"""A table of text, laid out for a terminal or as Markdown."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from epiarena.judging.scores import SECOND_SAMPLE
from epiarena.methods.result import Target
from epiarena.reporting.columns import COLUMNS

_TERMINAL_WIDTH = 100
_WORDS = ("target", "standing")
_SHORTER = {
    **{str(target): target.split()[0] for target in Target},
    **{column.heading: column.in_terminal for column in COLUMNS.values()},
    SECOND_SAMPLE: "second sample",
    "unconverged": "unconv.",
}


def as_text(table: pd.DataFrame) -> str:
    """Aligned columns, in as many blocks as a terminal needs."""
    names, *columns = _aligned(table)
    blocks = [names]
    for column in columns:
        if len(blocks[-1][0]) + 2 + len(column[0]) > _TERMINAL_WIDTH:
            blocks.append(names)
        blocks[-1] = [f"{left}  {right}" for left, right in zip(blocks[-1], column, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)


def as_markdown(table: pd.DataFrame) -> str:
    flat = table.reset_index()
    rule = ["---" if name in (table.index.name, *_WORDS) else "--:" for name in flat.columns]
    rows = [list(flat.columns), rule, *flat.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(str(cell).strip() for cell in row)} |" for row in rows)


def _aligned(table: pd.DataFrame) -> Iterator[list[str]]:
    """Names and targets to the left, numbers to the right."""
    for name, cells in table.reset_index().items():
        texts = [_SHORTER.get(text, text).replace(" ± ", "±") for text in (str(name), *cells)]
        side = "<" if name in (table.index.name, *_WORDS) else ">"
        yield [f"{text:{side}{max(map(len, texts))}}" for text in texts]
