"""Each method's forecasts as fans over the data."""

from __future__ import annotations

from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from epiarena.forecasting.baseline import BASELINE
from epiarena.forecasting.outcome import Forecast, Projection
from epiarena.forecasting.projecting import AS_FITTED
from epiarena.judging.predictions import LEVELS, shown_series
from epiarena.models.data import Data
from epiarena.output.style import GREY, figure, method_colour
from epiarena.reporting.fits import draw_fan
from epiarena.reporting.looks import label_dates


def draw_fans(forecast: Forecast, title: str, path: Path) -> None:
    """A column for each method, and a row for each series or total."""
    data, methods = forecast.data, forecast.methods
    groups = shown_series(data)
    title += ": medians, with 50% and 90% intervals"
    count, size = len(groups) * len(methods), (4.2, 3.2)
    with figure(path, count, len(methods), title=title, panel_size=size) as panels:
        for place, (name, method) in enumerate(product(groups, methods)):
            axes, first = panels[place], panels[place - place % len(methods)]
            own = [one for one in forecast.projections if one.method == method]
            for projection in own:
                _draw_projection(axes, data, projection, groups[name])
            totals = data.values[:, groups[name]].sum(axis=1)
            moments = np.array([data.calendar.moment(time) for time in data.times])
            axes.plot(moments, totals, "o", color="black", markersize=2.5, label="data")
            converged = all(one.converged for one in own)
            axes.set_title(method if converged else f"{method} (not converged)")
            if axes is first:
                axes.set_ylabel(name)
            else:
                axes.sharey(first)
        times = [*data.times, *forecast.projections[-1].origin.targets]
        for axes in panels:
            axes.autoscale()
            axes.yaxis.set_major_formatter("{x:,.10g}")
            if data.calendar.origin:
                label_dates(axes, [data.calendar.moment(time) for time in times])
        handles, labels = panels[0].get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        panels[0].legend(once.values(), once)


def _draw_projection(axes: Axes, data: Data, projection: Projection, columns: list[int]) -> None:
    """Each fan opens from the last value that it knew."""
    origin, method = projection.origin, projection.method
    colour = GREY if method == BASELINE else method_colour(method)
    moments = np.array([data.calendar.moment(time) for time in [origin.time, *origin.targets]])
    last = data.values[np.searchsorted(data.times, origin.time), columns].sum()
    for number, (scenario, samples) in enumerate(projection.futures.samples.items()):
        totals = np.insert(samples[:, :, columns].sum(axis=2), 0, last, axis=1)
        if scenario == AS_FITTED:
            draw_fan(axes, moments, np.quantile(totals, LEVELS, axis=0), colour)
        else:
            dashes = (4, 2, *[1, 2] * (number - 1))
            median = np.median(totals, axis=0)
            axes.plot(moments, median, dashes=dashes, color="black", linewidth=1, label=scenario)
