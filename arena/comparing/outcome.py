"""The outcome of a comparison, and the folder that holds it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from epiarena.comparing.sweep import Point, sweep_table
from epiarena.judging.agreement import Pair
from epiarena.judging.predictions import Band
from epiarena.judging.ranking import Rank, ranks
from epiarena.judging.scores import Scores
from epiarena.judging.verdict import Verdict, verdict_on
from epiarena.methods.result import Result
from epiarena.methods.runtime.files import write_atomically
from epiarena.models.errors import InputError
from epiarena.output.exporting import write_csv
from epiarena.output.folders import result_file
from epiarena.output.printing import strict_json
from epiarena.reporting.tables import all_tables
from epiarena.reporting.text import as_markdown, as_text

FORMAT_VERSION = 1
RECORD_FILE, SCORES_FILE, REPORT_FILE = "comparison.json", "scores.csv", "report.html"
SWEEP_FILE = "sweep.csv"

_PLAIN_FIELDS = ("origin", "reference", "why_not_exact", "refused", "failed")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Fits of one experiment, with their scores. It holds all that a report is made from."""

    origin: Mapping[str, Any]
    """What was run: the experiment, the methods asked for, the seed, the data's hash, versions."""
    folder: Path
    results: Mapping[str, Result]
    reference: str | None = None
    """The fit that the others are scored against: `exact`, or a long run such as `long pmmh`."""
    why_not_exact: str | None = None
    """Why there is no exact answer, and, if there is no long run either, why not."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """Why each method that was left out does not suit."""
    failed: Mapping[str, str] = field(default_factory=dict)
    scores: Mapping[str, Scores] = field(default_factory=dict)
    baselines: Mapping[str, Scores] = field(default_factory=dict)
    """The best and worst scores to expect: a second sample of the reference's, and the prior's."""
    bands: Mapping[str, Sequence[Band]] = field(default_factory=dict)
    """What each fit simulates, beside the data."""
    pairs: Sequence[Pair] = ()
    """How far each two posteriors agree."""
    sweep: Sequence[Point] = ()

    @property
    def report(self) -> Path:
        return self.folder / REPORT_FILE

    @property
    def reference_result(self) -> Result | None:
        return self.results[self.reference] if self.reference else None

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_on(self)

    @property
    def ranks(self) -> dict[str, Rank]:
        """By accuracy, best first. The ranks of methods within noise of one another overlap."""
        return ranks(self.scores, self.results[self.reference]) if self.reference else {}

    def table(self) -> pd.DataFrame:
        """A row of scores for each method and baseline. `NAME_se` is a standard error."""
        rows = {name: s.with_errors() for name, s in {**self.scores, **self.baselines}.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("method")
        table.insert(0, "target", pd.Series({n: str(r.target) for n, r in self.results.items()}))
        places = pd.DataFrame(self.ranks.values(), list(self.ranks), Rank._fields, dtype=float)
        table.insert(1, "best_rank", places["best"])
        table.insert(2, "worst_rank", places["worst"])
        return table

    def to_json(self) -> dict[str, Any]:
        """What `epiarena compare --json` prints."""
        standings = {finding.method: finding.standing for finding in self.verdict.findings}
        places = self.ranks
        fits = {
            name: result_json(result)
            | {"scores": asdict(self.scores[name])}
            | {"standing": standings.get(name, "reference"), "rank": places.get(name)}
            for name, result in self.results.items()
        }
        return {
            "experiment": self.origin["experiment"],
            "methods": {name: fit for name, fit in fits.items() if name in self.origin["methods"]},
            "reference": fits[self.reference] if self.reference else None,
            "why_not_exact": self.why_not_exact,
            "baselines": {name: asdict(scores) for name, scores in self.baselines.items()},
            "pairs": list(map(asdict, self.pairs)),
            "sweep": list(map(asdict, self.sweep)),
            "refused": dict(self.refused),
            "failed": dict(self.failed),
            "verdict": str(self.verdict),
            "folder": str(self.folder),
            "report": str(self.report),
        }

    def to_markdown(self) -> str:
        """The verdict and the tables."""
        verdict = str(self.verdict).replace("\n", "\n\n", 1)
        return "\n\n".join([verdict, *map(as_markdown, all_tables(self))])

    def save(self) -> None:
        """Write the record and the table beside the results, which were saved as they finished."""
        record = {
            "epiarena_format": FORMAT_VERSION,
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            "scores": {name: asdict(scores) for name, scores in self.scores.items()},
            "baselines": {name: asdict(scores) for name, scores in self.baselines.items()},
            "bands": {name: list(map(asdict, bands)) for name, bands in self.bands.items()},
            "pairs": list(map(asdict, self.pairs)),
            "sweep": list(map(asdict, self.sweep)),
        }
        write_atomically(self.folder / RECORD_FILE, strict_json(record))
        write_csv(self.folder / SCORES_FILE, [self.table().reset_index()])
        if self.sweep:
            write_csv(self.folder / SWEEP_FILE, [sweep_table(self.sweep)])
        else:
            (self.folder / SWEEP_FILE).unlink(missing_ok=True)

    @staticmethod
    def load(folder: str | Path) -> Comparison:
        """Read the folder of an earlier `compare` or `fit`."""
        folder = Path(folder)
        file = folder / RECORD_FILE
        try:
            record = json.loads(file.read_bytes())
            if (found := record["epiarena_format"]) > FORMAT_VERSION:
                raise InputError(f"format {found} needs a newer epiarena", file=file)
            return Comparison(
                folder=folder,
                results={name: Result.load(result_file(folder, name)) for name in record["scores"]},
                scores={name: Scores(**entry) for name, entry in record["scores"].items()},
                baselines={name: Scores(**entry) for name, entry in record["baselines"].items()},
                bands={n: [Band(**band) for band in bands] for n, bands in record["bands"].items()},
                pairs=[Pair(**pair) for pair in record["pairs"]],
                sweep=[
                    Point(**point | {"scores": point["scores"] and Scores(**point["scores"])})
                    for point in record["sweep"]
                ],
                **{name: record[name] for name in _PLAIN_FIELDS},
            )
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", file=file) from None
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError("this is not a comparison saved by epiarena", file=file) from error

    def __repr__(self) -> str:
        return "\n\n".join([*map(as_text, all_tables(self)), self.verdict.wrapped()])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in str(self.verdict).splitlines())
        return "".join(table.to_html() for table in all_tables(self)) + lines


def result_json(result: Result) -> dict[str, Any]:
    """What `epiarena fit --json` prints."""
    answer = {
        "method": result.method,
        "target": str(result.target),
        "simulator": result.simulator,
        "parameters": result.summary().to_dict("index"),
        **asdict(result.cost),
        "converged": bool(result.converged),
        "warnings": list(result.warnings),
        "diagnostics": dict(result.diagnostics),
        "settings": dict(result.settings),
        "seed": result.seed,
    }
    if "tolerance" in result.diagnostics:
        answer["tolerance"] = result.diagnostics["tolerance"]
    return answer
