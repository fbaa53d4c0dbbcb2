"""The three figures of the ordering study."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

import epiarena
from epiarena.experiments.five_hosts.networks import END
from epiarena.experiments.shared.drawing import key_below, plain_log_ticks

_NEVER = 1.15 * END

STYLES = {
    "exact": ("black", ":"),
    "weighted": ("C2", "-"),
    "unweighted": ("C1", "--"),
    "forward simulation": ("C0", "-."),
    "improbable traffic": ("C7", "-"),
}


def draw_convergence(running: pd.DataFrame, path: Path) -> None:
    problems = running.groupby("problem", sort=False)
    title = "Each estimator's value as it runs, with two standard errors"
    with epiarena.figure(path, len(problems), title=title, panel_size=(4.2, 3.2)) as axes:
        for panel, (problem, rows) in zip(axes, problems, strict=True):
            panel.axhline(rows["exact"].iloc[0], color="black", linestyle=":", label="exact")
            for name, own in rows.groupby("estimator", sort=False):
                colour, line = STYLES[str(name)]
                seconds, value, reach = own["cpu_seconds"].cummax(), own["loglik"], 2 * own["se"]
                panel.plot(seconds, value, color=colour, linestyle=line, marker=".", label=name)
                panel.fill_between(
                    seconds, value - reach, value + reach, color=colour, alpha=0.15, lw=0
                )
            panel.set(title=problem, xscale="log", xlabel="CPU seconds", ylabel="log-likelihood")
            plain_log_ticks(panel.xaxis)
        key_below(axes[0])


def draw_detection(attacked: pd.Series, scores: pd.DataFrame, areas: pd.Series, path: Path) -> None:
    with epiarena.figure(path, panel_size=(4.8, 4.2)) as (panel,):
        panel.plot([0, 1], [0, 1], color="0.85", linewidth=1)
        for name in scores.columns:
            (colour, line), label = STYLES[name], f"{name} (area {areas[name]:.2f})"
            curve = roc_curve(attacked, scores[name])[:2]
            panel.plot(*curve, color=colour, linestyle=line, label=label, zorder=2 + (line == ":"))
        panel.set(xlabel="share of clean networks flagged", ylabel="share of attacks found")
        panel.set_title(f"Detecting a faint attack on {len(attacked)} networks, half of them clean")
        panel.legend(loc="lower right")


def draw_infections(
    edges: pd.DataFrame, nodes: pd.DataFrame, tables: Mapping[str, pd.DataFrame], path: Path
) -> None:
    with epiarena.figure(path, 2, panel_size=(4.8, 4.2)) as (left, right):
        _draw_graph(left, edges, nodes, tables["transmissions"])
        _draw_times(right, nodes, tables["infection_times"])


def _draw_graph(
    panel: Axes, edges: pd.DataFrame, nodes: pd.DataFrame, transmissions: pd.DataFrame
) -> None:
    graph = nx.from_pandas_edgelist(edges, create_using=nx.DiGraph)
    # On a circle no arrow passes behind a node.
    in_turn = nodes.sort_values("time_50%")["node"]
    places = {node: place[::-1] for node, place in nx.circular_layout(list(in_turn)).items()}
    blame = transmissions.set_index(["source", "target"])["probability"]
    chances = np.array([blame.get(edge, 0) for edge in graph.edges])
    greys = [(shade,) * 3 for shade in 0.85 * (1 - chances)]
    bent = {"connectionstyle": "arc3,rad=0.04", "node_size": 450, "ax": panel}
    nx.draw_networkx_edges(graph, places, width=0.6 + 1.6 * chances, edge_color=greys, **bent)
    xs, ys = np.transpose([places[node] for node in nodes["node"]])
    dots = panel.scatter(xs, ys, s=450, c=nodes["infected"], vmin=0, vmax=1, zorder=3)
    for node, chance, x, y in zip(nodes["node"], nodes["infected"], xs, ys, strict=True):
        panel.text(x, y, node, ha="center", va="center", color="black" if chance > 0.6 else "white")
    panel.figure.colorbar(dots, ax=panel, shrink=0.7, label="chance of infection")
    panel.set_title("Who infected whom: darker arrows are likelier")
    panel.set_aspect("equal")
    panel.set_axis_off()


def _draw_times(panel: Axes, nodes: pd.DataFrame, times: pd.DataFrame) -> None:
    """A ridge's height is in proportion to its own peak, times the node's chance of infection."""
    nodes = nodes.sort_values(
        ["true_time", "infected"], ascending=[False, True], na_position="first"
    )
    for level, (node, chance) in enumerate(zip(nodes["node"], nodes["infected"], strict=True)):
        own = times[times["node"] == node]
        heights = 0.8 * chance * own["probability"] / own["probability"].max()
        widths = own["until"] - own["from"]
        panel.bar(own["from"], heights, widths, level, align="edge", color="C2")
    levels = np.arange(len(nodes))
    panel.hlines(levels, 0, END, color="0.85", linewidth=0.6)
    panel.plot(nodes["true_time"].fillna(_NEVER), levels, "^", color="black", label="truth")
    ticks = np.linspace(0, END, 6)
    panel.set_xticks([*ticks, _NEVER], [*(f"{tick:g}" for tick in ticks), "never"])
    panel.set_yticks(levels, nodes["node"])
    panel.set(title="Posterior time of infection", xlabel="time", ylim=(-0.5, len(nodes)))
    panel.legend(loc="upper right")
