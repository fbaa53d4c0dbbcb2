"""How methods and axes look in every panel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib import dates, ticker
from matplotlib.axis import Axis

from epiarena.methods.result import Result, Target
from epiarena.output.style import method_colour
from epiarena.reporting.tables import amount

_MAIN_MARKERS = {
    "exact": "o",
    "pmmh": "s",
    "if2-pmmh": "D",
    "ordering": "^",
    "emcee": "v",
    "chimeric": "<",
    "chimeric-exact": ">",
    "abc-rejection": "P",
    "abc-smc": "X",
}
_OTHER_MARKERS = "*hpd8H1"
_DASHES = {
    Target.APPROXIMATE: "-.",
    Target.ODE_POSTERIOR: "--",
    Target.ABC_POSTERIOR: "-.",
    Target.HEURISTIC: ":",
}


def look_of(results: Mapping[str, Result], name: str, **changes: Any) -> dict[str, Any]:
    """Dashes and markers tell methods apart where colour cannot."""
    place = [*(other for other in results if other not in _MAIN_MARKERS), name].index(name)
    return {
        "color": method_colour(name),
        "linestyle": _DASHES.get(results[name].target, "-") if name in results else "-",
        "marker": _MAIN_MARKERS.get(name) or _OTHER_MARKERS[place % len(_OTHER_MARKERS)],
        "markersize": 5,
        **changes,
    }


def plain_log_axis(axis: Axis) -> tuple[float, float]:
    """Label it in plain numbers. Returns limits a decade apart at least, so small gaps look it."""
    low, high = axis.get_view_interval()
    stretch = max(10 * low / high, 1) ** 0.5
    axis.set_major_locator(ticker.LogLocator(subs=(1.0,) if high / low > 50 else (1.0, 2.0, 5.0)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: amount(value)))
    axis.set_minor_formatter(ticker.NullFormatter())
    return low / stretch, high * stretch


def label_dates(axis: Axis) -> None:
    """Each day has its month, which matplotlib would give only for the last."""
    module: Any = dates
    locator = module.AutoDateLocator(minticks=2, maxticks=5)
    formatter = module.ConciseDateFormatter(locator)
    formatter.formats[2] = formatter.zero_formats[2] = "%d %b"
    formatter.offset_formats[2] = "%Y"
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)
