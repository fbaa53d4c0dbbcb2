"""Building whichever kind of model an experiment declares."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.models.compartments.building.model import build_compartment_model
from epiarena.models.fingerprint import fingerprint
from epiarena.models.interface import Model
from epiarena.models.network.building import build_network_model
from epiarena.models.network.topology import with_graph_as_tables
from epiarena.models.reading.source import noting_files


def build_model(declaration: Mapping[str, Any], folder: Path | str) -> Model:
    """`declaration` holds the entries model, tables, parameters, observations and data."""
    model: Model
    with noting_files() as files:
        if isinstance(section := declaration.get("model"), Mapping) and "network" in section:
            declaration = {**declaration, "model": with_graph_as_tables(section)}
            model = build_network_model(declaration, folder)
        else:
            model = build_compartment_model(declaration, folder)
    model.given = fingerprint(_with_contents(declaration, files))
    return model


def _with_contents(entry: Any, files: Mapping[Path, bytes]) -> Any:
    """Each file that was read stands in for its path, so that it may be moved."""
    if isinstance(entry, Mapping):
        return {key: _with_contents(inner, files) for key, inner in entry.items()}
    if isinstance(entry, list | tuple):
        return [_with_contents(inner, files) for inner in entry]
    return files.get(Path(entry), entry) if isinstance(entry, str | Path) else entry
