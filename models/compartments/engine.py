"""A compiled model on a schedule: batches of particles in, states and readings out."""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiarena.models.arrays import Bools, Floats, Ints
from epiarena.models.compartments.compiler.assembly import Assembly
from epiarena.models.compartments.compiler.loading import addresses
from epiarena.models.compartments.definition import Definition
from epiarena.models.compartments.faults import Crash, explain
from epiarena.models.compartments.kept_tables import kept_tables
from epiarena.models.compartments.sampling import Sampling
from epiarena.models.compartments.schedule import Dynamics, schedule
from epiarena.models.compartments.simulators.codes import WORDS, Phase
from epiarena.models.compartments.simulators.driver import advance
from epiarena.models.compartments.simulators.interpreter import WIDEST_STRIDE
from epiarena.models.compartments.simulators.job import Job, Machine
from epiarena.models.expressions.graph import Node, size_of, variables_in
from epiarena.models.limits import require_room_for_particles
from epiarena.models.space import Space
from epiarena.models.threads import in_threads, worker_count

ODE_STRIDE = 32
"""An ODE step passes over all its rows several times, so a block must fit the first-level cache."""

WORTH_SHARING = 4e-4
"""Seconds of work below which waking other threads costs more than it saves."""

LONG_SHARE = 5e-3
"""Longer work is cut finer, so that a thread that is held up does not keep the others waiting."""

_NO_STATES, _NO_PARENTS, _NO_OUTPUT = np.empty((0, 0)), np.empty(0, np.int64), np.empty((0, 0, 0))


@dataclass(frozen=True, eq=False)
class Subject:
    """All that a simulation depends on, but for the parameters' values."""

    definition: Definition
    dynamics: Dynamics
    sampling: Sampling
    space: Space


class Travelled(NamedTuple):
    states: Floats
    readings: Floats
    reports: Floats


class Engine:
    """A stride of 1 runs particles singly, and vectorises over strata instead."""

    def __init__(
        self,
        subject: Subject,
        stride: int | None = None,
        outputs: Sequence[Node] = (),
        report_times: Floats | None = None,
    ) -> None:
        definition, dynamics, sampling = subject.definition, subject.dynamics, subject.sampling
        self.subject = subject
        self._report_times = np.empty(0) if report_times is None else report_times
        self.schedule = schedule(definition, dynamics, sampling, self._report_times, tuple(outputs))
        stride = stride or (WIDEST_STRIDE if dynamics.is_random else ODE_STRIDE)
        assembly = Assembly(definition, dynamics, stride, sampling.summed is not None, outputs)
        self.program, self.shape = assembly.program, assembly.shape
        self._instructions, phases = self.program.listing()
        self._machine = self._built(assembly, phases)
        self._unreadable = _unreadable(subject)
        self._seconds_per_block_leg = np.inf

    def whole_run(self, theta: Floats, key: int, reading: Phase, total: bool = False) -> Travelled:
        """From the start to the end. With `total`, the readings of all rows are added up."""
        job = Job(0, len(self.schedule.legs), True, reading.value, -total, key, len(theta))
        rows = 1 if total else len(self.subject.sampling.data.times)
        shape = (len(self._report_times), len(self._machine.reported), len(theta))
        travelled = self._run(job, theta, _NO_STATES, None, rows, np.empty(shape))
        if reading != Phase.DENSITY:
            travelled.readings[self._unreadable] = np.nan
        return travelled

    def start(self, theta: Floats, particles: int, key: int) -> Floats:
        require_room_for_particles(self.shape.state_rows, particles)
        job = Job(0, 0, True, Phase.DENSITY.value, 0, key, particles)
        return self._run(job, theta, _NO_STATES, None, 0, None).states

    def to_row(
        self,
        states: Floats,
        parents: Ints | None,
        theta: Floats,
        row: int,
        key: int,
        reading: Phase,
    ) -> tuple[Floats, Floats]:
        particles = states.shape[1] if parents is None else len(parents)
        if len(states) != self.shape.state_rows:
            raise ValueError("these states come from another process")
        first, last = self.schedule.row_ends[row : row + 2].tolist()
        job = Job(first, last, False, reading.value, int(row), key, particles)
        travelled = self._run(job, theta, np.ascontiguousarray(states, float), parents, 1, None)
        if reading != Phase.DENSITY:
            travelled.readings[0, self._unreadable[row]] = np.nan
        return travelled.states, travelled.readings[0]

    def _run(
        self,
        job: Job,
        theta: Floats,
        states: Floats,
        parents: Ints | None,
        rows: int,
        reports: Floats | None,
    ) -> Travelled:
        """States are kept unless there is room for `reports`, which marks a whole run."""
        theta = np.require(theta, float, ["C", "W"])
        if theta.shape not in [(count, len(self.subject.space)) for count in (1, job.particles)]:
            raise ValueError(f"theta of shape {theta.shape} does not suit {job.particles} runs")
        shape = self.shape
        travelled = Travelled(
            np.empty((shape.state_rows, job.particles)) if reports is None else _NO_STATES,
            np.zeros((rows, self._machine.observed.shape[1], job.particles)),
            _NO_OUTPUT if reports is None else reports,
        )
        chosen = _NO_PARENTS if parents is None else np.ascontiguousarray(parents, np.int64)

        def run_blocks(blocks: tuple[int, int]) -> None:
            began = time.thread_time()
            status, block, when, work = advance(
                self._machine, shape, job, *blocks, theta, states, chosen, *travelled
            )
            if status:
                own = theta[block * shape.stride :][: shape.stride] if len(theta) > 1 else theta
                lanes = min(shape.stride, job.particles - block * shape.stride)
                failed = self._instructions[status - 1] if status > 0 else None
                crash = Crash(failed, when, work.reshape(-1, shape.stride)[:, :lanes], own)
                subject = self.subject
                raise explain(
                    crash, self.program, subject.definition, subject.sampling, subject.space
                )
            if legs:
                spent = time.thread_time() - began
                self._seconds_per_block_leg = spent / (legs * max(blocks[1] - blocks[0], 1))

        blocks, legs = -(-job.particles // shape.stride), job.last_leg - job.first_leg
        seconds = blocks * legs * self._seconds_per_block_leg if blocks > 1 and legs else 0.0
        if seconds < WORTH_SHARING or (workers := worker_count()) == 1:
            run_blocks((0, blocks))
        else:
            each = int(min(max(seconds / (workers * LONG_SHARE), 2), 32))
            shares = min(blocks, workers * each)
            edges = [blocks * share // shares for share in range(shares + 1)]
            list(in_threads(run_blocks, list(itertools.pairwise(edges))))
        return travelled

    def _built(self, assembly: Assembly, phases: Ints) -> Machine:
        program, sampling = assembly.program, self.subject.sampling
        inputs = [
            (program.store(node) + cell, column)
            for node in program.inputs
            for cell, column in enumerate(node.columns.ravel().tolist())
        ]
        windows = [
            (bit, program.store(tally), size_of(tally.axes))
            for bit, window in enumerate(sampling.opens)
            for tally in assembly.tallies.in_window(window)
        ]
        additions, first_additions = _additions(sampling.summed, assembly.locations)
        return Machine(
            *addresses(program.blocks),
            step=self.subject.dynamics.step or 0.0,
            code=_table([instruction.words for instruction in self._instructions], WORDS),
            phases=phases,
            links=program.pools.links(),
            tables=kept_tables(tuple(assembly.chances)),
            fixed=program.pools.fixed(),
            timed=program.pools.timed(self.schedule.eras),
            inputs=_table(inputs, 2),
            input_values=np.concatenate([np.empty(0), *(x.fixed.ravel() for x in program.inputs)]),
            effects=assembly.effects,
            windows=_table(windows, 3),
            reported=assembly.reported,
            legs=self.schedule.legs,
            observed=np.array(sampling.data.values, float, order="C"),
            additions=additions,
            first_additions=first_additions,
        )


def _table(rows: Sequence[Sequence[int]], width: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, width)


def _additions(summed: Bools | None, locations: Ints) -> tuple[Ints, Ints]:
    """Runs of neighbouring columns whose arguments are neighbours too, and each reading's first."""
    if summed is None:
        return _table([], 3), np.empty(0, np.int64)
    readings, columns = np.nonzero(summed)
    cells = np.column_stack([readings, columns, locations[columns]])
    firsts = np.flatnonzero((np.diff(cells, axis=0, prepend=-1) != (0, 1, 1)).any(axis=1))
    runs = np.column_stack([cells[firsts, 1:], np.diff(firsts, append=len(cells))])
    return runs, np.searchsorted(readings[firsts], np.arange(len(summed) + 1))


def _unreadable(subject: Subject) -> np.ndarray:
    """(rows, columns): where a series' window would overlap one that holds data."""
    sampling, events = subject.sampling, set(subject.definition.events)
    unreadable = np.zeros(sampling.data.values.shape, bool)
    for observation in subject.definition.observations:
        if sampling.summed is None and not events.isdisjoint(variables_in(*observation.arguments)):
            own = [cell.variable == observation.name for cell in sampling.data.columns]
            unreadable[:, own] = np.isnan(sampling.opens[observation.window])[:, None]
    return unreadable
