"""A log-likelihood at one point, with its Monte Carlo error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from epiarena.models.frames import pd


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log of an estimate of the likelihood."""

    loglik: float
    se: float = 0.0
    """Zero where nothing is random, and NaN where the error cannot be estimated."""
    reason: str | None = None
    """Why `loglik` is minus infinity, if it is."""
    warnings: Sequence[str] = ()
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
