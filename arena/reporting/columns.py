"""How each score is headed and written."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from epiarena.judging.ranking import Rank


def amount(value: float) -> str:
    """To three figures at most, as in 10.9k, and to two below 100."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}" if value >= 99.5 else f"{value:.2g}"


def distance(value: float) -> str:
    """In sds, where hundredths matter only near zero."""
    return f"{value:.2f}" if value < 10 else f"{value:.3g}" if value < 100 else amount(value)


def _chance(p: float) -> str:
    return "<0.01" if p < 0.005 else ">0.99" if p >= 0.995 else f"{p:.2f}"


def _share_converged(share: float) -> str:
    return {0.0: "no", 1.0: "yes"}.get(share, f"{share:.0%}")


class _Column(NamedTuple):
    heading: str
    in_terminal: str
    show: Callable[[float], str] = distance


ACCURACY = {
    "wasserstein": _Column("Wasserstein", "Wass."),
    "sd_ratio": _Column("sd ratio", "sd ratio"),
    "mean_error": _Column("mean error", "mean err"),
    "classifier_accuracy": _Column("classifier", "classif."),
    "sampling_error": _Column("sampling error", "sampling err"),
    "target_error": _Column("target error", "target err"),
}
CHECKS = {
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
COLUMNS = ACCURACY | CHECKS


def shown_ranks(scores: pd.DataFrame) -> pd.Series[str]:
    ends = zip(scores["best_rank"], scores["worst_rank"], strict=True)
    cells = ["" if pd.isna(best) else str(Rank(int(best), int(worst))) for best, worst in ends]
    return pd.Series(cells, scores.index, name="rank")


def shown_scores(scores: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The scores that any row has, each with its standard error if that is not nil."""
    shown = {}
    for name in names:
        if name not in scores or scores[name].isna().all():
            continue
        heading, _, show = COLUMNS[name]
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
