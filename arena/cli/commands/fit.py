from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena
from epiarena.cli import options
from epiarena.cli.wrapping import Answer
from epiarena.output.folders import file_name


def command(
    source: options.Source,
    running: options.Running,
    method: options.MethodName,
    tolerance: Annotated[float | None, Option(help="ABC: stop at this distance.")] = None,
    max_simulations: Annotated[int | None, Option(help="ABC: the most simulations.")] = None,
    max_seconds: Annotated[float | None, Option(help="ABC: the most wall time.")] = None,
) -> Answer:
    """Fit with one method."""
    from epiarena.comparing.outcome import REPORT_FILE, result_json
    from epiarena.fitting.keeping import folder_for
    from epiarena.fitting.pairing import choose_one
    from epiarena.output.exporting import write_csv
    from epiarena.output.progress import warning_instead

    limits = {
        "tolerance": tolerance,
        "max_simulations": max_simulations,
        "max_seconds": max_seconds,
    }
    given = [f"{method}.{name}={value}" for name, value in limits.items() if value is not None]
    chosen = source.open(*given)
    folder = folder_for(choose_one(chosen, method), running.out, running.resume)
    result = epiarena.fit(chosen, method, **running.arguments(out=folder))
    with warning_instead("the tables could not be written", OSError):
        for name, table in result.tables.items():
            write_csv(folder / "tables" / f"{file_name(name)}.csv", [table])
    text = f"{result!r}\n\nReport: {folder / REPORT_FILE}"
    if result.tables:
        text += f"\nTables: {', '.join(result.tables)}, in {folder / 'tables'}"
    return Answer({"experiment": chosen.name, **result_json(result), "folder": str(folder)}, text)
