"""One simulated outbreak, as the tables that a network model reads, or as the record it keeps."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from epiarena.models.arrays import Floats, Ints
from epiarena.models.frames import pd
from epiarena.models.network.definition import Network
from epiarena.models.network.simulator import statuses
from epiarena.models.spread import EVENTS, Graph, Record


def outbreak_tables(
    network: Network,
    theta: Floats,
    history: Floats,
    row_times: Floats,
    observed: Floats,
    rng: np.random.Generator,
) -> dict[str, pd.DataFrame]:
    """`observed` is (rows, units), with NaN for no value. Times of events are drawn here."""

    def table(times: Floats, labels: list[dict[str, str]], ends: list[str]) -> pd.DataFrame:
        frame, origin = pd.DataFrame(labels, columns=ends), network.calendar.origin
        moments = pd.Timestamp(origin) + pd.to_timedelta(times, unit="D") if origin else times
        frame.insert(0, "time", moments)
        return frame

    order = np.argsort(history[:-1], kind="stable")[: np.isfinite(history[:-1]).sum()]
    infected = table(history[order], [{"node": network.nodes[i]} for i in order], ["node"])
    tables = {"infected": infected}
    for observation, units in network.blocks():
        if observation.kind == EVENTS:
            ends = history[network.record.ends[units].T]
            intensities = network.intensities(theta)[units, :, 0]
            times, cells = _events(network.graph, intensities, ends, rng)
        else:
            rows, cells = np.nonzero(~np.isnan(observed[:, units]))
            times = row_times[rows]
        labels = [dict(observation.level.labels[cell]) for cell in cells]
        tables[observation.name] = table(times, labels, list(observation.level.ends))
        if observation.kind != EVENTS:
            tables[observation.name][observation.name] = observed[:, units][rows, cells]
    return tables


def outbreak_record(
    network: Network,
    theta: Floats,
    history: Floats,
    row_times: Floats,
    observed: Floats,
    rng: np.random.Generator,
) -> Record:
    """Readings and counts where the network's own data have them, and events at new times."""
    record = network.record
    first = np.searchsorted(record.kinds, EVENTS)
    kept = slice(record.first_mark[first])
    values = observed[np.searchsorted(row_times, record.times[kept]), record.owners[kept]]
    intensities, ends = network.intensities(theta)[first:, :, 0], history[record.ends[first:].T]
    times, cells = _events(network.graph, intensities, ends, rng)
    order = np.argsort(cells, kind="stable")
    owners = np.append(record.owners[kept], first + cells[order])
    return record._replace(
        first_mark=np.searchsorted(owners, np.arange(len(record.kinds) + 1)),
        times=np.append(record.times[kept], times[order]),
        opens=np.append(record.opens[kept], times[order]),
        values=np.append(values, np.ones(len(times))),
    )


def _events(
    graph: Graph, intensities: Floats, ends: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The times and cells of Poisson events, drawn in each spell between infections."""
    every, times, cells = np.arange(len(intensities)), [], []
    changes = np.sort(np.minimum(ends, graph.end), axis=0)
    edges = [np.full(len(every), graph.start), *changes, np.full(len(every), graph.end)]
    for since, until in pairwise(edges):
        counts = rng.poisson(intensities[every, statuses(ends, since)] * (until - since))
        cells.append(np.repeat(every, counts))
        times.append(rng.uniform(since[cells[-1]], until[cells[-1]]))
    order = np.argsort(np.concatenate(times))
    return np.concatenate(times)[order], np.concatenate(cells)[order]
