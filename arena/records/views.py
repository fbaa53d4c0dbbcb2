"""Pages of MLflow's web interface, set up for comparing methods."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from epiarena.comparing.outcome import Comparison

COMPARISON_TAG = "comparison"
"""On each method's run, the id of its parent."""
VIEW = "latest-comparison"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"

_FOR_MODELS = "workflowType=machine_learning"
"""Without it, MLflow's menus are those for chatbots."""
_COLUMNS = (
    "mean_error",
    "sd_ratio",
    "wasserstein",
    "classifier_accuracy",
    "data_coverage",
    "cpu_seconds",
    "ess_per_cpu_second",
)


def latest_page(client: MlflowClient) -> str:
    """The runs of the experiment last logged to."""
    experiments = {found.experiment_id: found for found in client.search_experiments()}
    latest = client.search_runs(list(experiments), max_results=1, order_by=["end_time DESC"])
    if not latest:
        return f"#/experiments?{_FOR_MODELS}"
    [run] = latest
    page = f"#/experiments/{run.info.experiment_id}/runs?{_FOR_MODELS}"
    compared = run.data.tags.get("command") == "compare"
    has_view = compared and VIEW_TAG in experiments[run.info.experiment_id].tags
    return f"{page}&viewStateShareKey={VIEW}" if has_view else page


def compare_page(experiment: str, runs: Sequence[str]) -> str:
    def listed(ids: Sequence[str]) -> str:
        return quote(json.dumps(ids, separators=(",", ":")))

    return f"#/compare-runs?runs={listed(runs)}&experiments={listed([experiment])}&{_FOR_MODELS}"


def saved_view(comparison: Comparison, parent: str) -> str:
    """One comparison's methods with their scores as columns, which MLflow would otherwise hide."""
    table = comparison.table().loc[list(comparison.results)]
    scores = [name for name in _COLUMNS if name in table and table[name].notna().any()]
    columns = ["tags.`verdict`", "tags.`target`", *(f"metrics.`{name}`" for name in scores)]
    section = {"uuid": "overview", "name": "Accuracy and cost", "display": True, "columns": 2}
    state = {
        "searchFilter": f"tags.{COMPARISON_TAG} = '{parent}'",
        "orderByKey": "params.`method`",  # In any order but by date, children are not folded away.
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
        "compareRunSections": [section],
        "compareRunCharts": _charts(scores),
        "isAccordionReordered": True,
        "runsHiddenMode": "SHOW_ALL",
    }
    now = int(1000 * time.time())
    return json.dumps({"name": "Latest comparison", "createdAt": now, "state": json.dumps(state)})


def _charts(scores: Sequence[str]) -> list[dict[str, Any]]:
    """MLflow adds a chart for each metric by itself."""
    accuracy = "wasserstein" if "wasserstein" in scores else "data_coverage"
    across = list(dict.fromkeys([*scores[:3], "cpu_seconds"]))
    axes = {"xaxis": "cpu_seconds", "yaxis": accuracy}
    charts: list[dict[str, Any]] = [
        {"type": "PARALLEL", "selectedParams": ["method"], "selectedMetrics": across},
        {"type": "SCATTER"} | {axis: {"key": key, "type": "METRIC"} for axis, key in axes.items()},
    ]
    shared = {"metricSectionId": "overview", "runsCountToCompare": 100, "isGenerated": False}
    return [chart | shared | {"uuid": chart["type"].lower()} for chart in charts]
