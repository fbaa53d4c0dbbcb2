"""A fit's checkpoint: the outcome of each task so far, and each reading of the clock.

Given those, a method is deterministic. Resuming therefore runs it again from the top and answers
from the journal until that is used up, so that no method has any state to save or restore.
"""

from __future__ import annotations

import logging
import shutil
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from numpy.typing import NDArray

from epiarena.methods.runtime.packing import Kinds, unpack
from epiarena.methods.runtime.records import Record, RecordFile
from epiarena.models.errors import InputError

FORMAT = "epiarena checkpoint"
VERSION = 1

_SECONDS_WORTH_KEEPING = 60
_UNREADABLE = TypeError, ValueError, LookupError, AttributeError, RecursionError
_AFRESH = "delete this file to start its fit afresh"

logger = logging.getLogger("epiarena")


class Spent(NamedTuple):
    """A fit's totals at some moment, over all of its sittings."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0


class Mark(NamedTuple):
    """Which of a fit's tasks this is, and what it asks for."""

    number: int
    fingerprint: str


class Recalled(NamedTuple):
    outcome: Any
    simulations: float
    spent: Spent


class Journal:
    """`identity` tells this fit from any other; see `Method.identity`."""

    def __init__(self, path: Path, identity: Mapping[str, str], resume: bool = False) -> None:
        self.path = path
        self.finished = False
        """Whether the fit ended and its result was saved. Only the clock's readings then remain,
        with which a time-limited fit repeats exactly."""
        self._header = {"format": FORMAT, "version": VERSION, "identity": dict(identity)}
        self._tasks: dict[int, Record] = {}
        self._readings: list[float] = []
        self._readings_used = 0
        self._file: RecordFile | None = None
        self._writing = True
        try:
            self._file = RecordFile(path)
            if not (resume and self._load(self._file)):
                self._start(self._file)
        except OSError as error:
            self.give_up(error.strerror or str(error))
        except BaseException:
            self.close()
            raise

    @staticmethod
    def clock_readings(path: Path) -> list[float]:
        """All that two fits of one identity can differ by."""
        with closing(RecordFile(path)) as file:
            return [time for record in file.read() for time in record.content.get("readings", ())]

    @staticmethod
    def prime(path: Path, readings: Sequence[float]) -> None:
        """Start a journal that belongs to no fit yet. The one that resumes it gets this clock."""
        with closing(RecordFile(path)) as file:
            file.clear()
            file.append({"format": FORMAT, "version": VERSION, "identity": None})
            file.append({"readings": list(readings)})

    def recall(self, task: Mark, kinds: Kinds) -> Recalled | None:
        if not self._file or not (record := self._tasks.get(task.number)):
            return None
        with suppress(*_UNREADABLE):
            if record.content["fingerprint"] == task.fingerprint:
                outcome = unpack(record.content["outcome"], kinds, self._file.arrays(record))
                spent = Spent(*record.content["spent"])
                return Recalled(outcome, record.content["simulations"], spent)
        try:
            self._part_ways(self._file, record)
        except OSError as error:
            self.give_up(error.strerror or str(error))
        return None

    def record(
        self,
        task: Mark,
        outcome: Any,
        arrays: Sequence[NDArray[Any]],
        simulations: float,
        spent: Spent,
    ) -> None:
        content = {"outcome": outcome, "simulations": simulations, "spent": spent}
        self._append({"task": task.number, "fingerprint": task.fingerprint} | content, arrays)

    def clock(self, seconds: float) -> float:
        """What the clock said at this point before, or else `seconds`, which goes on record."""
        if self._readings_used == len(self._readings):
            self._readings.append(seconds)
            self._append({"readings": [seconds]})
        self._readings_used += 1
        return self._readings[self._readings_used - 1]

    def give_up(self, reason: str) -> None:
        """Stop recording. What is on record stays good, and the fit goes on."""
        if self._writing:
            logger.warning("%s is no longer being saved (%s). The fit goes on.", self.path, reason)
        self._writing = False

    def finish(self) -> None:
        """Drop the outcomes, now that the result is safe."""
        self.close()
        draft = self.path.with_suffix(".draft")
        with suppress(OSError):
            with closing(RecordFile(draft)) as file:
                file.clear()
                file.append(self._header | {"finished": True, "readings": self._readings})
            draft.replace(self.path)
        self.finished, self._writing = True, False

    def close(self) -> None:
        if self._file:
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _append(self, content: dict[str, Any], arrays: Sequence[NDArray[Any]] = ()) -> None:
        if self._file and self._writing:
            try:
                self._file.append(content, arrays)
            except OSError as error:
                self.give_up(error.strerror or str(error))

    def _load(self, file: RecordFile) -> bool:
        """False if there is nothing to resume."""
        found = primed = False
        try:
            for record in file.read():
                if not found:
                    self._check(record.content)
                    self.finished = bool(record.content.get("finished"))
                    primed = record.content["identity"] is None
                found = True
                self._readings += map(float, record.content.get("readings", ()))
                if "task" in record.content:
                    self._tasks[record.content["task"]] = record
        except InputError:
            raise
        except _UNREADABLE:
            raise InputError(f"is not a checkpoint; {_AFRESH}", file=self.path) from None
        if not found and self.path.stat().st_size:
            logger.warning("%s holds nothing that can be used, so the fit starts again.", self.path)
        if primed:
            file.clear()
            file.append(self._header | {"readings": self._readings})
        self._writing = not self.finished
        return found

    def _check(self, header: Mapping[str, Any]) -> None:
        if (header["format"], header["version"]) != (FORMAT, VERSION):
            cause = f"has format version {header['version']}, and this epiarena reads {VERSION}"
            raise InputError(f"{cause}; {_AFRESH}", file=self.path)
        ours: Any = self._header["identity"]
        for name in ours if header["identity"] is not None else ():
            if header["identity"].get(name, "none") != ours[name]:
                cause = f"belongs to another fit: there is a change in the {name}"
                raise InputError(f"{cause}. Undo the change, or {_AFRESH}", file=self.path)

    def _part_ways(self, file: RecordFile, record: Record) -> None:
        """The fit is the same, but from this record on it asks for other work."""
        read_so_far, self._tasks = self._readings[: self._readings_used], {}
        self._readings = list(read_so_far)
        logger.warning(
            "%s was made by other code, or on a machine that rounds differently, so the work from "
            "task %s on is done again. The checkpoint as it was is in %s.",
            *(self.path, record.content["task"] + 1, self._set_aside()),
        )
        file.clear(record.start)
        self._readings, self._readings_used = [], 0
        self._load(file)
        for seconds in read_so_far:
            self.clock(seconds)

    def _set_aside(self) -> Path:
        return Path(shutil.copyfile(self.path, self.path.with_suffix(".previous")))

    def _start(self, file: RecordFile) -> None:
        """Forgetting --resume should not cost a night's work."""
        seconds = 0.0
        with suppress(*_UNREADABLE):
            seconds = max(float(record.content.get("spent", [0])[0]) for record in file.read())
        if seconds > _SECONDS_WORTH_KEEPING:
            logger.warning(
                "Starting afresh. To go on with the unfinished fit that was here, "
                "rename %s to %s and add --resume.",
                *(self._set_aside(), self.path.name),
            )
        file.clear()
        file.append(self._header)
