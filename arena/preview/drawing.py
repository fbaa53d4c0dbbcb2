"""Drawing a diagram. Lengths are in inches."""

from __future__ import annotations

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiarena.models.arrays import Floats
from epiarena.output.style import BLUE, GREY, STYLE, rendered
from epiarena.preview.diagram import Arrow, Diagram, is_outside
from epiarena.reporting.panels import DOTS_PER_INCH, Panel, shortened

_UNIT = np.array([1.5, 1.0])
_MARGIN = 0.45
_ROOM_FOR_A_BOX, _ROOM_FOR_A_LABEL = 0.33, 0.25
_BULGES = [0.0, *(side * 0.25 * size for size in range(1, 7) for side in (1, -1))]


class _Route(NamedTuple):
    arrow: Arrow
    start: Floats
    end: Floats
    bulge: float
    """How far its middle lies to the left of the straight line."""

    def points(self) -> Floats:
        step, share = self.end - self.start, np.linspace(0, 1, 41)[:, None]
        left = np.array([-step[1], step[0]]) / self.length
        return np.asarray(self.start + share * step + 4 * share * (1 - share) * self.bulge * left)

    @property
    def middle(self) -> Floats:
        return np.asarray(self.points()[20])

    @property
    def length(self) -> float:
        return float(np.hypot(*(self.end - self.start))) or 1.0


def picture_of(diagram: Diagram) -> Panel:
    centres = {name: _UNIT * point for name, point in diagram.positions.items()}
    routes: list[_Route] = []
    for arrow in diagram.arrows:
        routes.append(_clear_route(arrow, centres, routes))
    extent = np.vstack([*centres.values(), *(route.points() for route in routes)])
    low, high = extent.min(axis=0) - _MARGIN, extent.max(axis=0) + _MARGIN
    with matplotlib.rc_context(STYLE | {"text.parse_math": False}):
        sheet = Figure(tuple(high - low))
        axes = sheet.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set_axis_off()
        boxes = {name: _box(axes, name, centre) for name, centre in centres.items()}
        for route in routes:
            _draw(axes, route, boxes)
        return Panel("A diagram of the model", rendered(sheet, DOTS_PER_INCH))


def _clear_route(arrow: Arrow, centres: dict[str, Floats], earlier: list[_Route]) -> _Route:
    """The straightest that keeps clear of other boxes and labels, if any does."""
    boxes = np.array([centres[name] for name in centres if name not in arrow[:2]]).reshape(-1, 2)
    labels = np.array([route.middle for route in earlier]).reshape(-1, 2)
    routes = [_Route(arrow, centres[arrow.source], centres[arrow.target], b) for b in _BULGES]
    for route in routes:
        to_boxes = np.linalg.norm(route.points()[:, None] - boxes, axis=-1)
        to_labels = np.linalg.norm(route.middle - labels, axis=-1)
        if np.all(to_boxes > _ROOM_FOR_A_BOX) and np.all(to_labels >= _ROOM_FOR_A_LABEL):
            return route
    return routes[0]


def _box(axes: Axes, name: str, centre: Floats) -> Any:
    if is_outside(name):
        return None
    look = {"boxstyle": "round,pad=0.5", "facecolor": "#E5F1F8", "edgecolor": BLUE}
    x, y = centre
    text = axes.text(x, y, shortened(name, 12), ha="center", va="center", size=11, bbox=look)
    return text.get_bbox_patch()


def _draw(axes: Axes, route: _Route, boxes: dict[str, Any]) -> None:
    style = {
        "arrowstyle": "-|>",
        "color": GREY,
        "patchA": boxes[route.arrow.source],
        "patchB": boxes[route.arrow.target],
        "connectionstyle": f"arc3,rad={-2 * route.bulge / route.length}",
    }
    axes.annotate("", tuple(route.end), tuple(route.start), arrowprops=style)
    across, up = abs(route.end - route.start)
    align, offset = ("center", (0, 8)) if across > up else ("left", (4, 0))
    label, at = shortened(route.arrow.label, 16), tuple(route.middle)
    axes.annotate(label, at, offset, textcoords="offset points", size=8, ha=align, va="center")
