"""The options that commands share. A dataclass is a group, which a command takes as one."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import epiarena
from epiarena.cli.parsing import read_edits, read_values

if TYPE_CHECKING:
    from epiarena.inputs.experiment import Experiment

RunId = Annotated[
    str, Argument(metavar="RUN_ID", help="An MLflow run's id, or the run's output folder.")
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Fixes every random draw.")]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Threads to use; by default one for each core.")
]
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
Synthetic = Annotated[
    bool, Option("--synthetic", help="Have a built-in study make up its inputs from a known truth.")
]
MethodName = Annotated[str, Option(metavar="NAME", help="One of those in `epiarena list`.")]
Particles = Annotated[int | None, Option(min=1, metavar="N", help="In each filter.")]
Replicates = Annotated[int | None, Option(min=1, metavar="N", help="Independent runs.")]
Variables = Annotated[str | None, Option(metavar="A,B", help="Keep only these.")]

_SET = "A method's setting (pmmh.particles=500) or an entry of the file (parameters.N=800)."


@dataclass(frozen=True)
class Source:
    """The experiment, and the flags that override its file."""

    experiment: Annotated[
        str, Argument(metavar="EXPERIMENT", help="An experiment file, or a built-in name.")
    ]
    data: Annotated[Path | None, Option(metavar="FILE", help="Use this data file instead.")] = None
    step: Annotated[str | None, Option(metavar="SIZE", help="A step size, or 'exact'.")] = None
    dynamics: Annotated[str | None, Option(metavar="KIND", help="'stochastic' or 'ode'.")] = None
    assignments: Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help=_SET)] = (
        None
    )
    synthetic: Synthetic = False

    def open(self, *assignments: str) -> Experiment:
        """With every method's settings checked."""
        from epiarena.fitting.pairing import check_settings

        flags = {
            ("data", "file"): self.data and str(self.data.absolute()),
            ("model", "step"): self.step,
            ("model", "dynamics"): self.dynamics,
        }
        edits = read_edits(flags, [*(self.assignments or ()), *assignments])
        experiment = epiarena.load(self.experiment, edits, synthetic=self.synthetic)
        check_settings(experiment)
        return experiment


@dataclass(frozen=True)
class Point:
    at: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A parameter's value; repeat for each.")
    ] = None
    at_file: Annotated[Path | None, Option(metavar="FILE", help="A file of NAME=VALUE lines.")] = (
        None
    )

    def values(self) -> dict[str, float]:
        return read_values(self.at, self.at_file)


@dataclass(frozen=True)
class Running:
    """How fits are run and kept. The Python functions take these by the same names."""

    out: Out = None
    seed: Seed = 0
    workers: Workers = None
    scheduler: Scheduler = None
    resume: Resume = False
    track: Track = True

    def arguments(self, **changes: Any) -> dict[str, Any]:
        return vars(self) | changes


def names_in(listed: str | None) -> list[str] | None:
    return listed.replace(",", " ").split() if listed else None
