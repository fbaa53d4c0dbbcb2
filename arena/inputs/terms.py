"""The entries of an experiment file that say how its methods are compared."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PositiveInt

from epiarena.methods.runtime.budget import Budget
from epiarena.models.schema import Section

MOST_FITS = 10_000


def _readable(budget: str) -> str:
    Budget.read(budget)
    return budget


class Terms(Section):
    budget: Annotated[str, AfterValidator(_readable)] | None = None
    """For each fit: CPU time (60s) or simulations (1e6). After `up to`, it need not all be used."""
    repeats: PositiveInt | None = Field(None, le=MOST_FITS)
    """How many times to fit with each method, for error bars on its scores."""
    reference: Literal["exact", "sampler", "none"] | None = None
    """The best reference allowed. `sampler` withholds the exact answer."""
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] | None = None
    """Values to try of `budget`, `seed`, a setting (pmmh.particles) or an entry (model.step)."""
