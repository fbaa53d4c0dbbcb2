"""The tables, as text ready to show."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from epiarena.methods.result import Result, Target
from epiarena.printing import with_error
from epiarena.scores import SECOND_SAMPLE

if TYPE_CHECKING:
    from epiarena.comparison import Comparison


def _amount(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}" if value >= 1 else f"{value:.2g}"


_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "mean_error": ("mean error", "{:.2f}".format),
    "sd_ratio": ("sd ratio", "{:.2f}".format),
    "wasserstein": ("Wasserstein", "{:.2f}".format),
    "classifier_accuracy": ("classifier", "{:.2f}".format),
    "ess": ("ESS", _amount),
    "rhat": ("R-hat", "{:.2f}".format),
    "simulations": ("simulations", _amount),
    "cpu_seconds": ("CPU s", "{:.1f}".format),
    "ess_per_cpu_second": ("ESS/CPU s", _amount),
}

_SHORTER = {
    **{str(target): target.split()[0] for target in Target},
    SECOND_SAMPLE: "second sample",
    "mean error": "mean err",
    "Wasserstein": "Wass.",
    "classifier": "classif.",
    "simulations": "sims",
    "ESS/CPU s": "ESS/s",
}
"""What keeps the table within 100 columns of a terminal."""


def score_table(comparison: Comparison) -> pd.DataFrame:
    scores = comparison.table()
    shown = {"target": scores["target"].fillna("")}
    for name, (heading, show) in _COLUMNS.items():
        if scores[name].notna().any():
            shown[heading] = scores[name].map(show, na_action="ignore").fillna("")
    return pd.DataFrame(shown)


def estimate_table(comparison: Comparison) -> pd.DataFrame:
    """Mean ± sd, or the maximum: a row for each method and a column for each parameter."""

    def estimates(result: Result) -> dict[str, str]:
        return dict(zip(result.names, map(with_error, result.mean(), result.sd()), strict=True))

    rows = {name: estimates(result) for name, result in comparison.results.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def as_text(table: pd.DataFrame) -> str:
    """Aligned columns: names and targets to the left, numbers to the right."""
    columns = []
    for name, cells in table.reset_index().items():
        texts = [_SHORTER.get(text, text) for text in (str(name), *cells)]
        side = "<" if name in (table.index.name, "target") else ">"
        columns.append([f"{text:{side}{max(map(len, texts))}}" for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
