"""The options that commands share, and what they mean."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import epiarena
from epiarena.inputs.edits import edit_at
from epiarena.models.errors import InputError

if TYPE_CHECKING:
    from epiarena.inputs.experiment import Experiment

ExperimentName = Annotated[
    str, Argument(metavar="EXPERIMENT", help="An experiment file, or a built-in name.")
]
RunId = Annotated[
    str, Argument(metavar="RUN_ID", help="An MLflow run's id, or the run's output folder.")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Fixes every random draw.")]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Threads to use; by default one for each core.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write; by default in epiarena-output/.")
]
Track = Annotated[bool, Option(help="Log to MLflow.")]
Resume = Annotated[
    bool, Option("--resume", help="Go on from the checkpoints in --out, or in the latest folder.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]

Data = Annotated[Path | None, Option(metavar="FILE", help="Use this data file instead.")]
Step = Annotated[str | None, Option(metavar="SIZE", help="A step size, or 'exact'.")]
Dynamics = Annotated[str | None, Option(metavar="KIND", help="'stochastic' or 'ode'.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="A method's setting (pmmh.particles=500) or an entry of the file (parameters.N=800).",
    ),
]
Scenario = Annotated[str | None, Option(metavar="NAME", help="Apply one of the file's scenarios.")]
Synthetic = Annotated[
    bool, Option("--synthetic", help="Have a built-in study make up its inputs from a known truth.")
]

At = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="A parameter's value; repeat for each.")
]
AtFile = Annotated[Path | None, Option(metavar="FILE", help="A file of NAME=VALUE lines.")]

_LARGEST_AT_FILE = 2**24


def open_experiment(
    name: str,
    data: Path | None,
    step: str | None,
    dynamics: str | None,
    assignments: list[str] | None,
    synthetic: bool,
) -> Experiment:
    """The experiment as the flags override it, with every method's settings checked."""
    from epiarena.fitting.pairing import check_settings

    flags = {
        ("data", "file"): data and str(data.absolute()),
        ("model", "step"): step,
        ("model", "dynamics"): dynamics,
    }
    changes = {place: value for place, value in flags.items() if value is not None}
    edits: dict[str, Any] = {}
    for place, value in [*changes.items(), *map(_read_assignment, assignments or ())]:
        _add(edits, edit_at(place, value))
    experiment = epiarena.load(name, edits, synthetic=synthetic)
    check_settings(experiment)
    return experiment


def read_values(at: list[str] | None, at_file: Path | None) -> dict[str, float]:
    """The values in the file, overridden by those of `--at`."""
    lines: list[str] = []
    if at_file:
        from epiarena.models.reading.files import decode, read_bytes

        lines = decode(read_bytes(at_file, _LARGEST_AT_FILE), at_file).splitlines()
    numbered = [(number, line.partition("#")[0]) for number, line in enumerate(lines, 1)]
    in_file = _values([(number, line) for number, line in numbered if line.strip()], at_file)
    return in_file | _values([(None, text) for text in at or ()], "--at")


def _values(lines: Iterable[tuple[int | None, str]], source: Path | str | None) -> dict[str, float]:
    values: dict[str, float] = {}
    for line, text in lines:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in values:
            raise InputError(f"{name} is given twice", file=source, line=line)
        try:
            values[name] = float(value if name else "")
        except ValueError:
            cause = f"'{text}' should be a name and a number, such as beta=1.8"
            raise InputError(cause, file=source, line=line) from None
    return values


def _read_assignment(text: str) -> tuple[tuple[str, ...], Any]:
    import yaml

    from epiarena.inputs.experiment import Outline

    path, equals, value = (part.strip() for part in text.partition("="))
    place = tuple(path.split("."))
    in_file = place[0] in Outline.model_fields
    if not equals or not all(place) or not (in_file or len(place) > 1):
        cause = f"'{text}' should name a method, a setting and a value, as in pmmh.particles=500"
        raise InputError(cause, file="--set")
    entry: Any = None if value in ("", "null") else value
    if value.startswith(("[", "{")):
        try:
            entry = yaml.load(value, yaml.BaseLoader)
        except yaml.YAMLError:
            raise InputError(f"'{value}' is not a valid list or mapping", file="--set") from None
    return (place if in_file else ("methods", *place)), entry


def _add(edits: dict[str, Any], more: dict[str, Any]) -> None:
    """Unlike merging into a declaration, this keeps a None, which has yet to remove its entry."""
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(edits.get(key), dict):
            _add(edits[key], value)
        else:
            edits[key] = value
