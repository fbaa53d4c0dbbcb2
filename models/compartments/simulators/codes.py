"""The vocabulary that the compiler and the simulators share.

A workspace holds rows of `stride` numbers, one lane for each particle of a block. A program is a
table of instructions on rows, divided into phases.
"""

from enum import IntEnum

WORDS = 9
"""The numbers in one instruction: its `Op`, and then that op's operands."""


class Op(IntEnum):
    CALL = 0
    """(block): run a block of the model's compiled expressions."""
    CHECK = 1
    """(first, rows, signed): fail on NaN, infinity or, unless signed, a negative number."""
    DRAW = 2
    """(family, out, four arguments), where a family is the address of its function."""
    MEAN = 3
    """(family, out, four arguments)"""
    DENSITY = 4
    """(family, out, four arguments, data column, cells): several cells only at a stride of 1."""
    LEAVE = 5
    """(source, target, rate, table): move those who leave in one step at a rate per person."""
    SPLIT = 6
    """(source, target, chance, table): move each person with a chance."""
    ARRIVE = 7
    """(target, rate): add one step's Poisson arrivals."""
    COPY = 8
    """(source, target): add the source to the target."""
    POUR = 9
    """(source, target): the same, and empty the source."""
    APPORTION = 10
    """(first, gap, rows): round the rows to whole numbers that keep their total."""


class Phase(IntEnum):
    HOIST = 0
    """Work out all that depends on parameters and covariates alone."""
    START = 1
    RATES = 2
    VERIFY = 3
    """Check the flows that RATES gave."""
    MOVE = 4
    """Take one stochastic step, or move the ODE's state along its flows."""
    DAY = 5
    ARGUMENTS = 6
    """Work out the observation models' arguments."""
    DENSITY = 7
    MEASURE = 8
    EXPECT = 9
    REPORT = 10


class Slot(IntEnum):
    """The numbers in the clock, which all lanes share."""

    TIME = 0
    STEP = 1
    DAY = 2
    ERA = 3
    ROW = 4


class Method(IntEnum):
    STEPS = 0
    EVENTS = 1
    RUNGE_KUTTA = 2
    ADAPTIVE = 3


RUNAWAY = -1
"""A status like a failed instruction's: the simulator gave up on reaching the end of a leg."""
