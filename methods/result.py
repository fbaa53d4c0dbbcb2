"""What every method returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from epiarena.methods.packages import import_quietly
from epiarena.methods.weights import evenly_by_weight
from epiarena.models.arrays import Floats, Ints
from epiarena.models.frames import pd


class Target(StrEnum):
    """What a method would give with unlimited work."""

    POSTERIOR = "exact posterior"
    """The posterior of the model as declared, be that random or an ODE."""
    ODE_POSTERIOR = "ODE posterior"
    """The posterior of the ODE that stood in for a random model."""
    ABC_POSTERIOR = "ABC posterior"
    APPROXIMATE = "approximate posterior"
    """Any other stand-in for the posterior; the result's warnings say what is assumed."""
    MAXIMUM = "maximum likelihood"
    HEURISTIC = "heuristic"


@dataclass(frozen=True)
class Cost:
    """The work behind a result. Compilation is left out of the CPU and wall times."""

    simulations: int = 0
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    compile_seconds: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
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

    @property
    def points(self) -> Floats:
        """The draws of all chains, (draws, parameters), or else the maximum as the only row."""
        source = self.estimate if self.draws is None else self.draws
        if source is None:
            raise ValueError("this result has neither draws nor an estimate")
        return np.reshape(source, (-1, len(self.names)))

    @property
    def weights(self) -> Floats:
        """The weight of each of `points`. They add up to 1."""
        if self.log_weights is None:
            return np.full(len(self.points), 1 / len(self.points))
        weights = np.exp(self.log_weights - self.log_weights.max()).ravel()
        return np.asarray(weights / weights.sum())

    def mean(self) -> pd.Series[float]:
        return pd.Series(self.weights @ self.points, list(self.names), name="mean")

    def sd(self) -> pd.Series[float]:
        """NaN where there is only a maximum."""
        variance = self.weights @ (self.points - self.weights @ self.points) ** 2
        spread = np.nan if self.draws is None else np.sqrt(variance)
        return pd.Series(spread, list(self.names), name="sd")

    def quantile(self, levels: float | Sequence[float]) -> pd.DataFrame:
        """A row for each parameter and a column for each level."""
        wanted = np.atleast_1d(levels)
        found = np.quantile(self.points, wanted, 0, weights=self.weights, method="inverted_cdf")
        return pd.DataFrame(found.T, list(self.names), wanted)

    def resample(self, count: int, seed: int = 0) -> Floats:
        """Equally weighted draws in random order, (count, parameters)."""
        rng = np.random.default_rng(seed)
        chosen: Ints = rng.permutation(evenly_by_weight(self.weights, count, rng.random()))
        return self.points[chosen]

    def summary(self) -> pd.DataFrame:
        """A row for each parameter."""
        table = pd.DataFrame(index=pd.Index(self.names, name="parameter"))
        if self.draws is not None:
            table["mean"], table["sd"] = self.mean(), self.sd()
            table[["2.5%", "50%", "97.5%"]] = self.quantile([0.025, 0.5, 0.975]).to_numpy()
        for name, values in {"estimate": self.estimate, "ess": self.ess, "rhat": self.rhat}.items():
            if values is not None:
                table[name] = values
        return table

    def to_pandas(self) -> pd.DataFrame:
        """A row for each draw, indexed by chain and draw, with its `weight` as the last column."""
        chains = 1 if self.draws is None else len(self.draws)
        chain, draw = np.divmod(np.arange(len(self.points)), len(self.points) // chains)
        index = pd.MultiIndex.from_arrays([chain, draw], names=["chain", "draw"])
        weight = "(weight)" if "weight" in self.names else "weight"
        values = np.column_stack([self.points, self.weights])
        return pd.DataFrame(values, index, [*self.names, weight])

    def to_arviz(self) -> Any:
        """ArviZ's own container. It knows no weights, so weighted draws are resampled."""
        from epiarena.methods.storage import to_tree

        arviz, tree = import_quietly("arviz"), to_tree(self)
        return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree

    def save(self, path: str | Path) -> None:
        """Write every field to a netCDF file that ArviZ also reads."""
        from epiarena.methods.storage import save_result

        save_result(self, Path(path))

    @staticmethod
    def load(path: str | Path) -> Result:
        from epiarena.methods.storage import load_result

        return load_result(Path(path))

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format=_short, max_rows=40)
        return "\n".join([self._heading(), table, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format=_short, max_rows=40)
        notes = "".join(f"<p>Warning: {escape(text)}</p>" for text in self.warnings)
        return f"<p><strong>{escape(self._heading())}</strong></p>{table}{notes}"

    def _heading(self) -> str:
        state = "" if self.converged else ", not converged"
        work = f"{self.cost.simulations:,} simulations in {self.cost.cpu_seconds:.1f} CPU seconds"
        return f"{self.method or 'Result'} (target: {self.target}{state}): {work}"


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
