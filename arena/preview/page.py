"""Writing `check.html`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from epiarena.output.style import BLUE
from epiarena.preview.drawing import picture_of
from epiarena.reporting.fits import draw_band
from epiarena.reporting.page import template
from epiarena.reporting.panels import DOTS_PER_INCH, panel

if TYPE_CHECKING:
    from epiarena.preview.check import Check

MOST_ROWS, MOST_COLUMNS = 1000, 30
MOST_BOXES = 60


def render(check: Check, whole: bool) -> str:
    """A `whole` page, or the part that a notebook shows."""
    bands = check.prior.bands if check.prior else []
    drawable = check.diagram is not None and 0 < len(check.diagram.positions) <= MOST_BOXES
    data = check.data_as_text()
    return template("epiarena.preview", "check.html").render(
        check=check,
        whole=whole,
        picture=picture_of(check.diagram) if check.diagram and drawable else None,
        panels=[panel(band.series, partial(draw_band, BLUE, band)) for band in bands],
        data=data.iloc[:MOST_ROWS, :MOST_COLUMNS],
        is_cut=len(data) > MOST_ROWS or len(data.columns) > MOST_COLUMNS,
        dots_per_inch=DOTS_PER_INCH,
    )
