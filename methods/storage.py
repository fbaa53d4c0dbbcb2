"""A `Result` as a netCDF file in ArviZ's schema. `docs/output.md` describes the layout."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epiarena.methods.result import Cost, Result, Target
from epiarena.methods.runtime.files import plain_json, write_atomically
from epiarena.models.arrays import Floats
from epiarena.models.errors import InputError

FORMAT_VERSION = 1

_PLAIN_FIELDS = ("converged", "method", "simulator", "seed")
_BY_PARAMETER = ("estimate", "ess", "rhat")
_SAMPLE = ("chain", "draw")


def save_result(result: Result, path: Path) -> None:
    # Built in memory, because HDF5 does not recover from a full disk.
    write_atomically(path, bytes(to_tree(result).to_netcdf(engine="h5netcdf")))


def load_result(path: Path) -> Result:
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
            if (version := tree.attrs["epiarena_format"]) <= FORMAT_VERSION:
                return _from_tree(tree.load())
    except FileNotFoundError:
        raise InputError("there is no such file", file=path) from None
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError("this is not a result saved by epiarena", file=path) from error
    raise InputError(f"format {version} needs a newer epiarena", file=path)


def to_tree(result: Result) -> xr.DataTree:
    groups = {"/": xr.Dataset(attrs=_attributes(result))}
    if result.draws is not None and result.log_weights is None:
        groups["posterior"] = _sample(result.names, result.draws)
    elif result.draws is not None:
        # ArviZ ignores weights, so it is given draws that need none.
        groups["posterior"] = _sample(result.names, result.resample(len(result.points))[None])
        groups["weighted_draws"] = _sample(result.names, result.draws)
        groups["weights"] = xr.Dataset({"log_weight": (_SAMPLE, result.log_weights)})
    given = {name: getattr(result, name) for name in _BY_PARAMETER}
    groups["parameters"] = xr.Dataset(
        {name: ("parameter", values) for name, values in given.items() if values is not None},
        {"parameter": list(result.names)},
    )
    traces = {_storable(name): np.asarray(trace) for name, trace in result.traces.items()}
    groups["traces"] = xr.Dataset(
        {name: ([f"{name}_dim_{i}" for i in range(t.ndim)], t) for name, t in traces.items()}
    )
    for number, table in enumerate(result.tables.values()):
        groups[f"table_{number}"] = _stored_table(table)
    return xr.DataTree.from_dict(groups)


def _attributes(result: Result) -> dict[str, Any]:
    record = {name: getattr(result, name) for name in _PLAIN_FIELDS} | {
        "target": result.target.value,
        "names": result.names,
        "warnings": list(result.warnings),
        "diagnostics": dict(result.diagnostics),
        "settings": dict(result.settings),
        "cost": asdict(result.cost),
        "traces": list(result.traces),
        "tables": list(result.tables),
    }
    return {
        "inference_library": "epiarena",
        "epiarena_format": FORMAT_VERSION,
        "epiarena_record": plain_json(record),
    }


def _from_tree(tree: Any) -> Result:
    record = json.loads(tree.attrs["epiarena_record"])
    names = tuple(record["names"])
    sample = tree.children.get("weighted_draws", tree.children.get("posterior"))
    draws = None if sample is None else _read_sample(names, sample)
    return Result(
        Target(record["target"]),
        names,
        draws,
        tree["weights/log_weight"].values if "weights" in tree.children else None,
        warnings=tuple(record["warnings"]),
        diagnostics=record["diagnostics"],
        settings=record["settings"],
        cost=Cost(**record["cost"]),
        traces={name: tree["traces"][_storable(name)].values for name in record["traces"]},
        tables={name: _read_table(tree[f"table_{n}"]) for n, name in enumerate(record["tables"])},
        **{str(name): array.values for name, array in tree["parameters"].data_vars.items()},
        **{name: record[name] for name in _PLAIN_FIELDS},
    )


def _sample(names: tuple[str, ...], draws: Floats) -> xr.Dataset:
    labels: dict[str, Any] = dict(zip(_SAMPLE, map(np.arange, draws.shape), strict=False))
    variables: dict[str, Any] = {}
    for name, columns in _variables(names).items():
        if None in columns:
            variables[name] = (_SAMPLE, draws[..., columns[None]])
        else:
            labels[f"{name}_dim_0"] = list(columns)
            variables[name] = ((*_SAMPLE, f"{name}_dim_0"), draws[..., list(columns.values())])
    return xr.Dataset(variables, labels)


def _read_sample(names: tuple[str, ...], sample: Any) -> Floats:
    draws = np.empty((sample.sizes["chain"], sample.sizes["draw"], len(names)))
    for name, columns in _variables(names).items():
        draws[..., list(columns.values())] = np.atleast_3d(sample[name].values)
    return draws


def _variables(names: tuple[str, ...]) -> dict[str, dict[str | None, int]]:
    """Each variable's columns by label: `rho[0-19]` and `rho[20+]` make one, as ArviZ expects."""
    variables: dict[str, dict[str | None, int]] = {}
    for column, name in enumerate(names):
        split = re.fullmatch(r"(.+?)\[(.*)\]", name)
        variable, label = split.groups() if split and split[1] not in names else (name, None)
        variables.setdefault(_storable(variable), {})[label] = column
    return variables


def _storable(name: str) -> str:
    """netCDF takes a slash for a group, and a variable named like a dimension for its labels."""
    return f"{name}%" if name in _SAMPLE else name.replace("%", "%25").replace("/", "%2F")


def _stored_table(table: pd.DataFrame) -> xr.Dataset:
    """Numbers stay arrays. Other cells are stored as JSON, which keeps text and gaps apart."""
    columns = {}
    for number, (name, column) in enumerate(table.items()):
        values = column.to_numpy()
        if values.dtype.kind not in "biuf":
            cells = [plain_json(None if pd.isna(cell) else cell) for cell in column]
            values = np.array(cells, str)
        attributes = {"column": plain_json(name), "pandas_type": str(column.dtype)}
        columns[f"column_{number}"] = ("row", values, attributes)
    return xr.Dataset(columns)


def _read_table(group: Any) -> pd.DataFrame:
    columns = {}
    for number in range(len(group.data_vars)):
        stored = group[f"column_{number}"]
        values = stored.values
        if values.dtype.kind not in "biuf":
            values = pd.Series([json.loads(cell) for cell in values], dtype=object)
        column = pd.Series(values).astype(stored.attrs["pandas_type"])
        columns[json.loads(stored.attrs["column"])] = column
    return pd.DataFrame(columns)
