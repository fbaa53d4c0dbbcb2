"""What a calibration found, as numbers and in plain words."""

from __future__ import annotations

import textwrap
from collections import Counter
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from epiarena.calibration.uniformity import (
    Finding,
    examine,
    level_of_each_test,
    narrowing_noticed,
)
from epiarena.models.errors import listed

MOST_FAILURES = 0.05
"""The share of fits that may fail. Failing depends on the data alone, so biases no other rank."""

_FIT_FAULTS = {
    "too low": "the draws explain the data less well than the truth does",
    "too high": "the draws fit the data more closely than the truth does",
}


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The ranks of the truth among a method's draws, and whether they are as they should be."""

    experiment: str
    method: str
    ranks: pd.DataFrame
    """A row for each data set, empty if its fit failed. A column for each parameter, and a last
    one for the log-likelihood or its stand-in. Each is between 0 and 1."""
    truths: pd.DataFrame
    """The parameters that made each data set."""
    fits: pd.DataFrame
    """Each fit's `target`, `cpu_seconds`, whether it `converged`, and any `failure`."""
    folder: Path | None = None

    @cached_property
    def findings(self) -> dict[str, Finding]:
        ranked = self.ranks.dropna()
        return {name: examine(ranked[name].to_numpy(), self.level) for name in ranked.columns}

    @property
    def level(self) -> float:
        """Each test's chance of a false alarm."""
        return level_of_each_test(len(self.ranks.columns))

    @property
    def failed(self) -> int:
        return int(self.fits["failure"].notna().sum())

    @property
    def unconverged(self) -> int:
        """These fits are ranked like any other."""
        return int((~self.fits["converged"]).sum()) - self.failed

    @property
    def calibrated(self) -> bool:
        return not self._faults()

    @property
    def verdict(self) -> str:
        count = len(self.fits)
        if faults := self._faults():
            sentences = [f"{self.method} is not calibrated on {count} data sets: {faults}."]
        else:
            noticed = narrowing_noticed(count - self.failed, self.level)
            sentences = [
                f"{self.method} is calibrated, as far as {count} data sets can tell.",
                f"Intervals less than {noticed:.0%} too narrow could go unnoticed.",
            ]
        if self.failed:
            [(reason, _)] = Counter(self.fits["failure"].dropna()).most_common(1)
            sentences.append(f"{self.failed} of the fits failed, as in: {reason.rstrip('.')}.")
        if self.unconverged:
            sentences.append(f"{self.unconverged} did not converge, and are ranked all the same.")
        return " ".join(sentences)

    def table(self) -> pd.DataFrame:
        """A row for each parameter, and one for the log-likelihood or its stand-in."""
        rows = [
            asdict(one) | {"faults": " and ".join(one.faults)} for one in self.findings.values()
        ]
        return pd.DataFrame(rows, pd.Index(self.findings, name="quantity"))

    def to_json(self) -> dict[str, Any]:
        *parameters, (name, fit) = ((name, asdict(one)) for name, one in self.findings.items())
        return {
            "experiment": self.experiment,
            "method": self.method,
            "target": next(filter(None, self.fits["target"]), None),
            "calibrated": self.calibrated,
            "verdict": self.verdict,
            "parameters": dict(parameters),
            "fit_to_data": {"measure": name, **fit},
            "datasets": len(self.fits),
            "failed": self.failed,
            "unconverged": self.unconverged,
            "cpu_seconds": float(self.fits["cpu_seconds"].sum()),
        }

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.2f}".format, max_rows=40, index_names=False)
        return f"{table}\n\n{textwrap.fill(self.verdict, 100)}"

    def _repr_html_(self) -> str:
        table = self.table().to_html(float_format="{:.2f}".format, max_rows=40)
        return f"<p><strong>{escape(self.verdict)}</strong></p>{table}"

    def _faults(self) -> str:
        *parameters, (measure, fit) = self.findings.items()
        names_by_fault: dict[str, list[str]] = {}
        for name, finding in parameters:
            if finding.faults:
                names_by_fault.setdefault(" and ".join(finding.faults), []).append(name)
        faults = [
            f"its posteriors of {listed(names)} are {fault}"
            for fault, names in names_by_fault.items()
        ]
        if fit.faults:
            uneven = f"the ranks of the {measure} are uneven"
            faults.append(_FIT_FAULTS.get(fit.faults[0], uneven))
        if self.failed > MOST_FAILURES * len(self.fits):
            faults.append(f"over {MOST_FAILURES:.0%} of its fits failed")
        return "; ".join(faults)
