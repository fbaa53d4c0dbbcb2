"""What every method returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import pandas as pd

from epiarena.models.arrays import Floats


class Target(StrEnum):
    """What a method would give with unlimited work."""

    POSTERIOR = "exact posterior"
    """The posterior of the model as declared, be that random or an ODE."""
    ODE_POSTERIOR = "ODE posterior"
    """The posterior of the ODE that stood in for a random model."""
    ABC_POSTERIOR = "ABC posterior"
    MAXIMUM = "maximum likelihood"
    HEURISTIC = "heuristic"


@dataclass(frozen=True)
class Cost:
    """The work behind a result. Compilation is left out of the CPU and wall times."""

    simulations: int = 0
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    compile_seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Result:
    """Weighted draws or a maximum, with what is needed to judge them."""

    target: Target
    names: tuple[str, ...]
    """The fitted parameters, in the order of the last axis of `draws`."""
    draws: Floats | None = None
    """(chains, draws, parameters), warm-up left out. A population or an independent sample is
    one chain."""
    log_weights: Floats | None = None
    """(chains, draws), up to a constant; None if the draws weigh the same."""
    estimate: Floats | None = None
    """The maximum, for a method that seeks one."""
    ess: Floats | None = None
    """Each parameter's effective sample size."""
    rhat: Floats | None = None
    """Each parameter's R-hat, where there are chains."""
    converged: bool = True
    """False if the method's own checks failed; `warnings` then says how."""
    warnings: Sequence[str] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """Single numbers or texts. Methods share these names: `acceptance_rate`, `particles`,
    `tolerance`, `log_likelihood`, `log_likelihood_se`, `log_evidence`, `stop_reason`."""
    traces: Mapping[str, Floats] = field(default_factory=dict)
    """Figures by step, (steps,) or (chains, steps), such as `log_likelihood` or `tolerance`."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Anything else worth keeping, as tables of numbers and text with a plain index."""

    # A method leaves the rest to `Method.fit`.
    method: str = ""
    simulator: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    cost: Cost = field(default_factory=Cost)
