"""Writing `report.html` and the figures beside it."""

from __future__ import annotations

import base64
from importlib.resources import files
from pathlib import Path

import jinja2

from epiarena.comparing.outcome import Comparison
from epiarena.methods.runtime.budget import Budget
from epiarena.methods.runtime.files import write_atomically
from epiarena.output.folders import result_file
from epiarena.output.style import small_png
from epiarena.reporting.figures import MOST_PARAMETERS, draw_figures
from epiarena.reporting.panels import Panel, sheet_of
from epiarena.reporting.tables import agreement_table, estimate_table, score_tables, shown_sweep

FIGURES_FOLDER = "figures"
_FIGURES = ("posteriors", "intervals", "fits", "tolerances", "traces", "cost", "sweep")


def write_report(comparison: Comparison) -> None:
    figures = draw_figures(comparison)
    for name in _FIGURES:
        _write_sheet(comparison.folder / FIGURES_FOLDER / f"{name}.png", figures.get(name, []))
    for method in comparison.results:
        own = [panel for panels in figures.values() for panel in panels if panel.method == method]
        _write_sheet(method_figure(comparison, method), own)

    page = template("epiarena.reporting", "report.html").render(
        comparison=comparison,
        origin=comparison.origin,
        verdict=comparison.verdict,
        scores=score_tables(comparison),
        agreement=agreement_table(comparison),
        sweep=shown_sweep(comparison),
        budget=(written := comparison.origin["entries"].get("budget")) and Budget.read(written),
        estimates=estimate_table(comparison),
        figures=figures,
        most_parameters=MOST_PARAMETERS,
    )
    write_atomically(comparison.report, page)


def template(package: str, name: str) -> jinja2.Template:
    """A page's template, which escapes what it is given and can include `style.css`."""
    style = (files("epiarena.reporting") / "style.css").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        loader=jinja2.DictLoader({"style.css": style}),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = _embedded
    return environment.from_string((files(package) / name).read_text(encoding="utf-8"))


def method_figure(comparison: Comparison, method: str) -> Path:
    """The picture of one method's fit and trace."""
    return result_file(comparison.folder, method).with_suffix(".png")


def _write_sheet(path: Path, panels: list[Panel]) -> None:
    if panels:
        write_atomically(path, small_png(sheet_of(panels)))
    else:
        path.unlink(missing_ok=True)  # An earlier run into this folder may have drawn it.


def _embedded(panel: Panel) -> str:
    return "data:image/png;base64," + base64.b64encode(small_png(panel.image)).decode()
