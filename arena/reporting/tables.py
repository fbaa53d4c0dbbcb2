"""The tables, as text ready to show."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from epiarena.comparing.sweep import sweep_table
from epiarena.judging.ranking import Rank
from epiarena.judging.reference import EXACT
from epiarena.judging.scores import SECOND_SAMPLE
from epiarena.methods.result import Result, Target
from epiarena.output.printing import with_error

if TYPE_CHECKING:
    from epiarena.comparing.outcome import Comparison

_TERMINAL_WIDTH = 100
_WORDS = ("target", "standing")


def amount(value: float) -> str:
    """To three figures at most, as in 10.9k."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def distance(value: float) -> str:
    """In sds, where hundredths matter only near zero."""
    return f"{value:.2f}" if value < 10 else amount(value)


def _chance(p: float) -> str:
    return "<0.01" if p < 0.005 else ">0.99" if p >= 0.995 else f"{p:.2f}"


def _share_converged(share: float) -> str:
    return {0.0: "no", 1.0: "yes"}.get(share, f"{share:.0%}")


class _Column(NamedTuple):
    heading: str
    in_terminal: str
    show: Callable[[float], str] = distance


_ACCURACY = {
    "wasserstein": _Column("Wasserstein", "Wass."),
    "sd_ratio": _Column("sd ratio", "sd ratio"),
    "mean_error": _Column("mean error", "mean err"),
    "classifier_accuracy": _Column("classifier", "classif."),
    "sampling_error": _Column("sampling error", "sampling err"),
    "target_error": _Column("target error", "target err"),
}
_CHECKS = {
    "converged_share": _Column("converged", "converged", _share_converged),
    "ess": _Column("ESS", "ESS", amount),
    "rhat": _Column("R-hat", "R-hat"),
    "data_coverage": _Column("data covered", "covered", "{:.0%}".format),
    "predictive_p": _Column("predictive p", "pred. p", _chance),
    "prior_kept": _Column("prior kept", "prior kept", "{:.0%}".format),
    "cpu_seconds": _Column("CPU s", "CPU s", "{:.1f}".format),
    "simulations": _Column("simulations", "sims", amount),
    "budget_used": _Column("budget used", "budget", "{:.0%}".format),
    "ess_per_cpu_second": _Column("ESS/CPU s", "ESS/s", amount),
}
_COLUMNS = _ACCURACY | _CHECKS
_IN_A_SWEEP = (
    "wasserstein",
    "target_error",
    "converged_share",
    "ess",
    "cpu_seconds",
    "simulations",
)
_SHORTER = {
    **{str(target): target.split()[0] for target in Target},
    **{column.heading: column.in_terminal for column in _COLUMNS.values()},
    SECOND_SAMPLE: "second sample",
    "unconverged": "unconv.",
}


def score_tables(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """By title: accuracy, if there is a reference, and then checks and cost."""
    scores = comparison.table()
    checks = shown_scores(scores.drop(list(comparison.baselines)), _CHECKS)
    if comparison.reference is None:
        return {"Checks and cost": scores[["target"]].join(checks)}
    judged = best_first(scores.drop(comparison.reference))
    places = shown_ranks(judged).mask(judged["converged_share"] < 1, "unconverged")
    accuracy = judged[["target"]].fillna("").join(shown_scores(judged, _ACCURACY))
    if (places != "").any():
        accuracy.insert(1, "rank", places)
    return {"Accuracy": accuracy, "Checks and cost": checks}


def best_first(scores: pd.DataFrame) -> pd.DataFrame:
    """The ranked rows by distance, and then the rest as they were."""
    ranked = scores["wasserstein"].where(scores["best_rank"].notna())
    return scores.loc[ranked.sort_values(kind="stable").index]


def shown_ranks(scores: pd.DataFrame) -> pd.Series[str]:
    ends = zip(scores["best_rank"], scores["worst_rank"], strict=True)
    cells = ["" if pd.isna(best) else str(Rank(int(best), int(worst))) for best, worst in ends]
    return pd.Series(cells, scores.index, name="rank")


def agreement_table(comparison: Comparison) -> pd.DataFrame | None:
    """The distance between each two posteriors, starred where they differ beyond chance."""
    if comparison.reference == EXACT or not comparison.pairs:
        return None
    names = list(dict.fromkeys(name for pair in comparison.pairs for name in pair.methods))
    table = pd.DataFrame("", pd.Index(names, name="distance"), names)
    for pair in comparison.pairs:
        first, second = pair.methods
        cell = f"{distance(pair.distance)}{' ' if pair.agree else '*'}"
        table.loc[first, second] = table.loc[second, first] = cell
    return table


def shown_sweep(comparison: Comparison) -> pd.DataFrame | None:
    if not comparison.sweep:
        return None
    table = sweep_table(comparison.sweep).set_index("method")
    axes = list(dict.fromkeys(axis for point in comparison.sweep for axis in point.values))
    return pd.concat([table[axes].fillna(""), shown_scores(table, _IN_A_SWEEP)], axis=1)


def estimate_table(comparison: Comparison) -> pd.DataFrame:
    """Mean ± sd, or the maximum: a row for each method and a column for each parameter."""

    def estimates(result: Result) -> dict[str, str]:
        return dict(zip(result.names, map(with_error, result.mean(), result.sd()), strict=True))

    rows = {name: estimates(result) for name, result in comparison.results.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def all_tables(comparison: Comparison) -> list[pd.DataFrame]:
    more = agreement_table(comparison), shown_sweep(comparison)
    return [*score_tables(comparison).values(), *(table for table in more if table is not None)]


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


def shown_scores(scores: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The scores that any row has, each with its standard error if that is not nil."""
    shown = {}
    for name in names:
        if name not in scores or scores[name].isna().all():
            continue
        heading, _, show = _COLUMNS[name]
        errors = scores.reindex(columns=[f"{name}_se"]).iloc[:, 0]
        shown[heading] = [
            _cell(show, value, 0.0 if name == "converged_share" else error)
            for value, error in zip(scores[name], errors, strict=True)
        ]
    return pd.DataFrame(shown, scores.index)


def _cell(show: Callable[[float], str], value: float, error: float) -> str:
    if pd.isna(value):
        return ""
    if not error > 0:
        return show(value)
    return f"{show(value)} ± {_error(show, error)}"


def _error(show: Callable[[float], str], error: float) -> str:
    if show is _chance:
        return f"{error:.2f}"
    return show(float(f"{error:.2g}") if show is amount else error)
