"""Small figures of one size, which a page can lay out for any width of screen."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image, ImageOps

from epiarena.output.style import STYLE, rendered

INCHES = (3.6, 2.7)
DOTS_PER_INCH = 160


@dataclass(frozen=True)
class Panel:
    description: str
    image: Image.Image
    method: str | None = None
    """The method that it is about, if only one."""


def panel(
    title: str, draw: Callable[[Axes], None], method: str | None = None, margin: float = 0.17
) -> Panel:
    """`margin` is the share of the width left for labels. Fixing it halves the time to draw."""
    # Users' names are text, whatever dollar signs they hold.
    with matplotlib.rc_context(STYLE | {"text.parse_math": False}):
        sheet = Figure(INCHES)
        axes = sheet.add_axes((margin, 0.17, 0.96 - margin, 0.72))
        sheet.text(0.03, 0.93, shortened(title, 44), size=10, weight="bold")
        axes.locator_params(nbins=5)
        draw(axes)
        return Panel(title, rendered(sheet, DOTS_PER_INCH), method)


def sheet_of(panels: Sequence[Panel]) -> Image.Image:
    """The panels as one picture."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    width, height = max(one.image.size for one in panels)
    sheet = Image.new("RGB", (width * columns, height * math.ceil(len(panels) / columns)), "white")
    for number, one in enumerate(panels):
        row, column = divmod(number, columns)
        sheet.paste(one.image, (column * width, row * height))
    return sheet


def trimmed(one: Panel) -> Panel:
    """Without the blank at its foot, which would fill a phone's screen."""
    *_, foot = ImageOps.invert(one.image).getbbox() or one.image.size
    return replace(
        one, image=one.image.crop((0, 0, one.image.width, min(foot + 20, one.image.height)))
    )


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
