"""One reproduction of a study. Its fits are kept, so that drawing it again refits nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import epiarena
from epiarena import Experiment, Result


@dataclass(frozen=True)
class Job:
    study: str
    size: str
    synthetic: bool
    out: Path
    seed: int
    workers: int | None

    @property
    def command(self) -> str:
        flags = f" --size {self.size}" * (self.size != "default") + " --synthetic" * self.synthetic
        return f"epiarena reproduce {self.study}{flags}" + f" --seed {self.seed}" * bool(self.seed)

    def keeping(self, name: str) -> dict[str, Any]:
        """The arguments with which `fit` and its kin keep their work as `name`, or pick it up."""
        folder = self._kept / name
        return {
            "seed": self.seed,
            "workers": self.workers,
            "out": folder,
            "resume": folder.exists(),
        }

    def fit(
        self, name: str, experiment: Experiment, method: str, settings: Mapping[str, Any] | None
    ) -> Result:
        return epiarena.fit(experiment, method, settings, **self.keeping(name))

    def kept_table(self, name: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
        """A table from many small runs. `rows` is lazy, and is not touched if the table is kept."""
        file = self._kept / f"{name}.csv"
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            draft = file.with_suffix(".draft")
            pd.DataFrame(list(rows)).to_csv(draft, index=False)
            draft.replace(file)
        return pd.read_csv(file)

    def write_page(self, paragraphs: Iterable[str]) -> None:
        (self.out / "README.md").write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")

    @property
    def _kept(self) -> Path:
        return self.out / "fits" / (f"{self.size}-seed-{self.seed}" + "-synthetic" * self.synthetic)
