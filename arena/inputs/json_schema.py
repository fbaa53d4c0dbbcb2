"""The JSON Schema of experiment files, made from the classes that read them."""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic import Field, create_model
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from epiarena.forecasting.hubverse import HubSection
from epiarena.inputs.terms import Terms
from epiarena.methods.registry import all_methods
from epiarena.models.compartments.sections import ModelSection, ObservationSection
from epiarena.models.network.sections import NetworkSection, RecordedObservation, RecordSource
from epiarena.models.parameters import LongForm
from epiarena.models.reading.inputs import InputSection
from epiarena.models.reading.observations import DataSection
from epiarena.models.schema import Section


def schema() -> dict[str, Any]:
    """For editors to complete and check entries with. It covers every installed method.

    A schema knows the file's shape. Only loading it checks its names, expressions and tables.
    """
    methods = sorted(all_methods().items())
    entries: dict[str, Any] = {
        name: (method.settings | None, Field(None, description=method.summary))
        for name, method in methods
    }
    distances = (method.settings.model_fields.get("distance") for _, method in methods)
    distance = next((field.annotation for field in distances if field), Any)

    def entry(kind: Any, description: str) -> Any:
        return kind | None, Field(None, description=description)

    counts = Field(description="Starting counts; or, with `initial`, a list of names.")
    compartments: Any = create_model(
        "CompartmentModel", __base__=ModelSection, compartments=(dict[str, str] | list[str], counts)
    )
    experiment = create_model(
        "Experiment",
        __base__=Terms,
        __doc__="An epiarena experiment file.",
        name=entry(str, "What results are filed under."),
        model=(compartments | NetworkSection, ...),
        tables=entry(dict[str, InputSection], "Populations, covariates and matrices."),
        parameters=entry(dict[str, str | LongForm], "A number, or a prior to fit it."),
        observations=entry(
            dict[str, str | ObservationSection | RecordedObservation],
            "How each data column arises.",
        ),
        data=entry(DataSection | RecordSource, "Where the data are, and how to read them."),
        methods=entry(create_model("Methods", __base__=Section, **entries), "Settings by method."),
        distance=entry(distance, "The default for any method that has a `distance` setting."),
        scenarios=entry(dict[str, dict[str, Any] | None], "Named edits to the other entries."),
        hubverse=entry(HubSection, "What a forecast hub calls things."),
    )
    found = experiment.model_json_schema(schema_generator=_AsWrittenInYaml)
    return {"$schema": _AsWrittenInYaml.schema_dialect, **found}


class _AsWrittenInYaml(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> JsonSchemaValue:
        """An editor takes `763` for a number and `NO` for false, where we keep the text."""
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        """pydantic can take descriptions from docstrings, but only as each class is imported."""
        found, section = super().model_schema(schema), schema["cls"]
        for name, text in (pair for kind in section.__mro__ for pair in _docstrings(kind)):
            if field := section.model_fields.get(name):
                found["properties"].get(field.alias or name, {}).setdefault("description", text)
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _docstrings(kind: type) -> Iterator[tuple[str, str]]:
    """Each entry that a class declares with a docstring below it."""
    try:
        source = inspect.getsource(kind) if issubclass(kind, Section) else ""
    except (OSError, TypeError):  # It was made by a call, or at a prompt.
        return
    for declaration in ast.parse(textwrap.dedent(source)).body:
        for pair in pairwise(ast.iter_child_nodes(declaration)):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str() as text)):
                    yield name, inspect.cleandoc(text)
