"""Building whichever kind of model an experiment declares."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiarena.models.compartments.building import build_compartment_model
from epiarena.models.interface import Model
from epiarena.models.network import build_network_model


def build_model(declaration: Mapping[str, Any], folder: Path | str) -> Model:
    """`declaration` holds the entries model, tables, parameters, observations and data."""
    if isinstance(model := declaration.get("model"), Mapping) and "network" in model:
        return build_network_model(declaration, folder)
    return build_compartment_model(declaration, folder)
