"""The look that all figures share."""

from __future__ import annotations

import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from PIL import Image

from epiarena.methods.runtime.files import write_atomically

# Okabe and Ito's palette for colour-blind readers, with a wine red for its faint yellow.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, WINE, GREY = "#CC79A7", "#56B4E9", "#882255", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, WINE, GREY)

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "font.size": 9,
    "image.cmap": "cividis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
}

_METHOD_COLOURS = {
    "exact": "#000000",
    "pmmh": BLUE,
    "if2-pmmh": SKY,
    "emcee": VERMILION,
    "abc-rejection": GREY,
    "abc-smc": ORANGE,
    "chimeric": PURPLE,
    "chimeric-exact": WINE,
    "ordering": GREEN,
}


def method_colour(method: str) -> str:
    """The colour that a method has in every figure."""
    method = "exact" if method.startswith("long ") else method  # A long run stands in for it.
    return _METHOD_COLOURS.get(method) or PALETTE[zlib.crc32(method.encode()) % len(PALETTE)]


@contextmanager
def figure(
    path: str | Path,
    panels: int = 1,
    columns: int = 3,
    *,
    title: str | None = None,
    panel_size: tuple[float, float] = (3.6, 2.7),
) -> Iterator[list[Axes]]:
    """Axes to draw on, row by row, which are saved as a PNG file when the block ends.

    `panel_size` is in inches. No window opens, and pyplot's state is left alone.
    """
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    with matplotlib.rc_context(STYLE):
        sheet = Figure((panel_size[0] * columns, panel_size[1] * rows), layout="constrained")
        if title:
            sheet.suptitle(title)
        yield [sheet.add_subplot(rows, columns, number + 1) for number in range(panels)]
        write_atomically(Path(path), small_png(rendered(sheet, dpi=130)))


def rendered(sheet: Figure, dpi: int) -> Image.Image:
    sheet.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(sheet).print_to_buffer()  # type: ignore[no-untyped-call]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")


def small_png(image: Image.Image) -> bytes:
    """A plot has few colours, so a palette shrinks it to a third."""
    buffer = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(buffer, "png")
    return buffer.getvalue()
