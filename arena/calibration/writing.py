"""A calibration's files, and its run in MLflow."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epiarena.calibration.outcome import Calibration
from epiarena.methods.runtime.files import write_atomically
from epiarena.output.exporting import write_csv
from epiarena.output.printing import strict_json
from epiarena.output.progress import tracking, writing
from epiarena.records.logbook import logbook
from epiarena.records.notes import escaped

FORMAT_VERSION = 1


def write_calibration(
    calibration: Calibration,
    origin: Mapping[str, Any],
    settings: Mapping[str, Any],
    folder: Path,
    track: bool,
) -> None:
    from epiarena.calibration.figure import draw_ranks

    files = record, table, figure = [
        folder / name for name in ("calibration.json", "ranks.csv", "ranks.png")
    ]
    content = {"epiarena_format": FORMAT_VERSION, **calibration.to_json(), "origin": origin}
    columns = calibration.truths.add_prefix("true "), calibration.ranks.add_prefix("rank of ")
    with writing("calibration"):
        write_atomically(record, strict_json(content))
        write_csv(table, [pd.concat([*columns, calibration.fits], axis=1).reset_index()])
        figure.unlink(missing_ok=True)
        if len(calibration.ranks.dropna()) > 1:
            draw_ranks(calibration, figure)
    if track:
        with tracking(folder):
            _log(calibration, origin, settings, files)


def _log(
    calibration: Calibration,
    origin: Mapping[str, Any],
    settings: Mapping[str, Any],
    files: list[Path],
) -> None:
    method, found = calibration.method, calibration.to_json()
    tags = {"method": method, "verdict": "calibrated" if found["calibrated"] else "not calibrated"}
    facts = {"method": method, "datasets": found["datasets"]}
    facts |= {f"settings/{name}": value for name, value in settings.items()}
    measures = [(f"calibration/{n}", found[n], 0) for n in ("calibrated", "failed", "unconverged")]
    measures += [
        (f"calibration/{quantity}/{name}", value, 0)
        for quantity, row in calibration.table().iterrows()
        for name, value in row.items()
    ]
    with logbook(origin) as book, book.run(f"calibrate {method}", tags) as run:
        book.record(run, facts, measures)
        book.note(run, escaped(calibration.verdict))
        book.files(run, files)
