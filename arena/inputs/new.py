"""A new experiment, from a template."""

from __future__ import annotations

import json
from importlib.resources import files
from pathlib import Path

from epiarena.inputs.json_schema import schema
from epiarena.models.errors import InputError, unknown
from epiarena.output.folders import output_folder
from epiarena.studies.study import EXPERIMENT_FILE

SCHEMA_FILE = "experiment.schema.json"


def new(folder: str | Path, template: str = "sir") -> Path:
    """Write a commented experiment and simulated data into `folder`; return the experiment file.

    The templates are "sir", "seir", "age", "metapopulation" and "network".
    """
    templates = {one.name: one for one in (files("epiarena.inputs") / "templates").iterdir()}
    if template not in templates:
        raise InputError(unknown("template", template, sorted(templates)))
    contents = {file.name: file.read_text("utf-8") for file in templates[template].iterdir()}
    # As JSON, any name is a YAML string and nothing more.
    name = json.dumps(Path(folder).resolve().name, ensure_ascii=False)
    header = f"# yaml-language-server: $schema={SCHEMA_FILE}\nname: {name}\n\n"
    contents[EXPERIMENT_FILE] = header + contents[EXPERIMENT_FILE]
    contents[SCHEMA_FILE] = json.dumps(schema(), indent=1) + "\n"
    folder = output_folder(folder)
    for file in contents:
        if (folder / file).exists():
            raise InputError("already exists; choose another name", file=folder / file)
    for file, text in contents.items():
        (folder / file).write_text(text, "utf-8")
    return folder / EXPERIMENT_FILE
