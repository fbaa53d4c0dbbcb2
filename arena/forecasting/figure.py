"""Each method's forecasts as fans over the data."""

from __future__ import annotations

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from epiarena.forecasting.baseline import BASELINE
from epiarena.forecasting.outcome import Forecast, Projection
from epiarena.forecasting.projecting import AS_FITTED
from epiarena.models.data import Data
from epiarena.output.style import GREY, figure, method_colour

MOST_VARIABLES = 3


def draw_fans(forecast: Forecast, title: str, path: Path) -> None:
    """A column for each method, and a row for each variable, added up over its strata."""
    data, methods = forecast.data, forecast.methods
    groups: dict[str, list[int]] = {}
    for column in np.flatnonzero(~np.isnan(data.values).all(axis=0)).tolist():
        cell = data.columns[column]
        groups.setdefault(f"total {cell.variable}" if cell.labels else cell.name, []).append(column)
    names = list(groups)[:MOST_VARIABLES]
    title += ": medians, with 50% and 90% intervals"
    count, size = len(names) * len(methods), (4.2, 3.2)
    with figure(path, count, len(methods), title=title, panel_size=size) as panels:
        for place, (name, method) in enumerate(product(names, methods)):
            axes, first = panels[place], panels[place - place % len(methods)]
            own = [one for one in forecast.projections if one.method == method]
            for projection in own:
                _draw_fan(axes, data, projection, groups[name])
            totals = data.values[:, groups[name]].sum(axis=1)
            moments = np.array([data.calendar.moment(time) for time in data.times])
            axes.plot(moments, totals, "o", color="black", markersize=2.5, label="data")
            converged = all(one.converged for one in own)
            axes.set_title(method if converged else f"{method} (not converged)")
            if axes is first:
                axes.set_ylabel(name)
            else:
                axes.sharey(first)
        for axes in panels:
            axes.autoscale()
            axes.yaxis.set_major_formatter("{x:,.10g}")
            if data.calendar.origin:
                _label_dates(
                    axes, data, max(data.times[-1], forecast.projections[-1].origin.targets[-1])
                )
        handles, labels = panels[0].get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        panels[0].legend(once.values(), once)


def _label_dates(axes: Axes, data: Data, end: float) -> None:
    """Evenly, as the end of a month would otherwise run into the start of the next."""
    spacing = max(np.diff(data.times).min(), 1)
    stride = spacing * np.ceil((end - data.times[0]) / spacing / 4)
    times = np.arange(data.times[0], end + spacing / 2, stride)
    moments = np.array([data.calendar.moment(time) for time in times])
    axes.set_xticks(moments, [f"{moment.day} {moment:%b}\n{moment.year}" for moment in moments])


def _draw_fan(axes: Axes, data: Data, projection: Projection, columns: list[int]) -> None:
    """Each fan opens from the last value that it knew."""
    origin, method = projection.origin, projection.method
    colour = GREY if method == BASELINE else method_colour(method)
    moments = np.array([data.calendar.moment(time) for time in [origin.time, *origin.targets]])
    last = data.values[np.searchsorted(data.times, origin.time), columns].sum()
    for number, (scenario, samples) in enumerate(projection.futures.samples.items()):
        totals = np.insert(samples[:, :, columns].sum(axis=2), 0, last, axis=1)
        lowest, low, median, high, highest = np.quantile(totals, [0.05, 0.25, 0.5, 0.75, 0.95], 0)
        if scenario == AS_FITTED:
            axes.fill_between(moments, lowest, highest, color=colour, alpha=0.18, linewidth=0)
            axes.fill_between(moments, low, high, color=colour, alpha=0.3, linewidth=0)
            axes.plot(moments, median, color=colour, label="forecast")
        else:
            dashes = (4, 2, *[1, 2] * (number - 1))
            axes.plot(moments, median, dashes=dashes, color="black", linewidth=1, label=scenario)
