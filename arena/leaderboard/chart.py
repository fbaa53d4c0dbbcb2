"""The leaderboard as one picture: a tile for each method on each study."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from epiarena.judging.reference import EXACT
from epiarena.methods.registry import all_methods
from epiarena.methods.result import Target
from epiarena.output.style import BLUE, SKY, figure
from epiarena.reporting.columns import amount, distance


class _Tile(NamedTuple):
    meaning: str
    face: str
    ink: str = "black"
    hatch: str | None = None

    def paint(self) -> dict[str, Any]:
        return {"facecolor": self.face, "hatch": self.hatch, "edgecolor": "0.82", "linewidth": 0}


_WRONG = _Tile("converged, but to another answer", "#F2B37E")
_SUSPECT = _Tile("no reference, but plainly poor", "#FBE3CE")
_TILES = {
    "reference": _Tile("the exact answer", "0.2", "white"),
    "agrees": _Tile("matches the reference", BLUE, "white"),
    "unclear": _Tile("may match; too few draws to tell", SKY),
    "unscored": _Tile("passed its own checks; not ranked", "#CBE5F5"),
    "too narrow": _WRONG,
    "differs": _WRONG,
    "misses data": _SUSPECT,
    "near prior": _SUSPECT,
    "unconverged": _Tile("did not converge", "0.96", "0.2", "////"),
    "failed": _Tile("no answer", "0.85", "0.3"),
}
_KINDS = {Target.MAXIMUM: "maximum", Target.POSTERIOR: "converged"}
_FAMILIES = ("exact", "pmmh", "if2", "particles", "ordering", "emcee", "chimeric", "abc")


def draw_chart(table: pd.DataFrame, title: str, path: Path) -> None:
    studies = table.drop_duplicates("study").set_index("study")
    methods = sorted(set(table["method"]) & set(all_methods()), key=_by_family)
    size = max(1.5 + 1.2 * len(studies), 7), 1.9 + 0.42 * len(methods)
    with figure(path, title=title, panel_size=size) as [axes]:
        for row in table[table["method"].isin(methods)].to_dict("records"):
            _draw_tile(
                axes, list(studies.index).index(row["study"]), methods.index(row["method"]), row
            )
        headings = [
            f"{study}\n{row['parameters']} parameter{'s' * (row['parameters'] > 1)}\n"
            + _against(row["reference"])
            for study, row in studies.iterrows()
        ]
        axes.set_xticks(range(len(studies)), headings)
        axes.set_yticks(range(len(methods)), methods)
        axes.set(xlim=(-0.5, len(studies) - 0.5), ylim=(len(methods) - 0.5, -0.5))
        axes.xaxis.tick_top()
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.set_xlabel(
            "Above: the distance from the reference in its sds, where there is one.\n"
            "Below: CPU seconds. A method that does not suit a study has no tile.",
            size=8,
        )
        key = [Patch(**tile.paint(), label=tile.meaning) for tile in dict.fromkeys(_TILES.values())]
        axes.figure.legend(handles=key, loc="outside lower center", ncols=4, handleheight=1.4)


def _draw_tile(axes: Axes, x: int, y: int, row: dict[Any, Any]) -> None:
    tile, standing = _TILES[row["standing"]], row["standing"]
    axes.add_patch(Rectangle((x - 0.48, y - 0.46), 0.96, 0.92, **tile.paint()))
    text: dict[str, Any] = {"ha": "center", "va": "center", "color": tile.ink}
    if standing == "failed":
        axes.text(x, y, "no answer", size=8, **text)
        return
    note = ""
    if pd.notna(row["wasserstein"]):
        headline = distance(row["wasserstein"])
        note = f", {standing}" if standing in ("unclear", "too narrow", "unconverged") else ""
    elif standing == "unscored":
        headline = _KINDS.get(row["target"], "approximate")
    else:
        headline = standing
    weight = "bold" if standing in ("reference", "agrees") else "normal"
    seconds = amount(float(f"{row['cpu_seconds']:.2g}"))
    axes.text(x, y - 0.16, headline, weight=weight, **text)
    axes.text(x, y + 0.24, f"{seconds} s{note}", size=7, **text)


def _against(reference: Any) -> str:
    if pd.isna(reference):
        return "no reference"
    return "vs exact" if reference == EXACT else "vs a long run"


def _by_family(method: str) -> tuple[int, str]:
    found = (place for place, family in enumerate(_FAMILIES) if method.startswith(family))
    return next(found, len(_FAMILIES)), method
