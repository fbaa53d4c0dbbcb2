"""What is observed of a network's nodes or edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epiarena.models.arrays import Ints
from epiarena.models.expressions.distributions import argument_trees, parse_distribution
from epiarena.models.expressions.syntax import named_arguments
from epiarena.models.kernels.families import FAMILIES
from epiarena.models.network.formulas import Formula, Vocabulary
from epiarena.models.network.topology import Level
from epiarena.models.spread import COUNTS, EVENTS, READINGS

_KINDS = {"events": EVENTS, "counts": COUNTS}


@dataclass(frozen=True, eq=False)
class Observation:
    name: str
    text: str
    family: str
    level: Level
    arguments: tuple[Formula, ...]

    @property
    def kind(self) -> int:
        return _KINDS.get(self.family, READINGS)

    @property
    def size(self) -> int:
        return len(self.level.labels)

    def demand(self, cell: int) -> str:
        """What its arguments must be, for a node or edge at which they are not."""
        return f"for {self.level.describe(cell)}, {self.text} needs {FAMILIES[self.family].rule}"

    def ends(self) -> Ints:
        """The two nodes that each cell depends on, which may be the same."""
        used = {end for argument in self.arguments for end in argument.ends}
        ends = [nodes for end, nodes in self.level.ends.items() if end in used or not used]
        return np.column_stack([ends[0], ends[-1]])


def read_observation(name: str, text: str, vocabulary: Vocabulary) -> Observation:
    family, call = parse_distribution(text, _KINDS)
    trees = named_arguments(call, ["rate"]).values() if family in _KINDS else argument_trees(call)
    level = vocabulary.level_of(call)
    return Observation(name, text, family, level, tuple(vocabulary.read(x, level) for x in trees))
