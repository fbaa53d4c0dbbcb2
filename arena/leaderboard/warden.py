"""One fit of a built-in study in a process of its own, which is ended if it runs away."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from threading import Event
from typing import Any

import psutil

from epiarena.fitting.keeping import checkpoint_file, fit_and_keep, journals
from epiarena.fitting.pairing import Pairing
from epiarena.inputs.experiment import MODEL_ENTRIES
from epiarena.inputs.loading import load
from epiarena.methods.registry import find_method
from epiarena.methods.result import Result
from epiarena.methods.runtime.files import write_atomically
from epiarena.models.errors import EpiarenaError, InputError
from epiarena.output.folders import result_file
from epiarena.output.printing import strict_json

MOST_BYTES = 4e9
# A process that is given so little of the processor is taken to have hung.
_LEAST_CPU_SHARE = 0.02
_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass(frozen=True)
class Warden:
    """Runs fits on one thread each, and remembers every outcome, failures included."""

    stopping: Event = field(default_factory=Event)
    most_bytes: float = MOST_BYTES

    def fit(self, pairing: Pairing, folder: Path, seed: int, most_seconds: float) -> Result | str:
        """The result, or why there is none. `most_seconds` of CPU time include starting up."""
        experiment, name = pairing.experiment, pairing.method.name
        # Nothing here depends on the code, so that later code can score the fit without a refit.
        declared = {
            "epiarena": version("epiarena"),
            "study": experiment.study,
            "synthetic": experiment.synthetic,
            "entries": {key: experiment.entries.get(key) for key in MODEL_ENTRIES},
            "data": experiment.model.data.digest(),
            "name": name,
            "settings": pairing.settings,
            "budget": experiment.entries.get("budget"),
            "seed": seed,
        }
        job, note = json.loads(strict_json(declared)), _note_file(folder, name)
        if (outcome := _recalled(folder, job)) is not None:
            return outcome
        note.parent.mkdir(parents=True, exist_ok=True)
        log = note.with_suffix(".log")
        with log.open("wb") as output:
            command = [sys.executable, "-m", __name__, json.dumps(job), str(folder)]
            process = psutil.Popen(command, stdout=output, stderr=output, stdin=subprocess.DEVNULL)
            excess = self.watch(process, most_seconds)
        if excess:
            _note(folder, job, excess)
        outcome = _recalled(folder, job)
        return f"its process ended early; see {log.name}" if outcome is None else outcome

    def watch(self, process: psutil.Popen, most_seconds: float) -> str | None:
        """Wait for the process to end, or else end it and say why."""
        deadline = time.monotonic() + most_seconds / _LEAST_CPU_SHARE
        try:
            with suppress(psutil.NoSuchProcess):
                while process.poll() is None and not self.stopping.wait(_SECONDS_BETWEEN_LOOKS):
                    if process.memory_info().rss > self.most_bytes:
                        return f"it was stopped on reaching {self.most_bytes / 1e9:g} GB of memory"
                    if sum(process.cpu_times()[:2]) > most_seconds:
                        return f"it was stopped, with no answer, after {most_seconds:g} CPU seconds"
                    if time.monotonic() > deadline:
                        return "it was stopped, as it seemed to have hung"
            return None
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def _note_file(folder: Path, name: str) -> Path:
    return checkpoint_file(folder, name).with_suffix(".json")


def _note(folder: Path, job: dict[str, Any], failure: str | None) -> None:
    note = {"epiarena_format": 1, "job": job, "failure": failure}
    write_atomically(_note_file(folder, job["name"]), json.dumps(note))
    if failure:
        checkpoint_file(folder, job["name"]).unlink(missing_ok=True)


def _recalled(folder: Path, job: dict[str, Any]) -> Result | str | None:
    with suppress(OSError, ValueError, LookupError, InputError):
        note = json.loads(_note_file(folder, job["name"]).read_bytes())
        if note["job"] == job:
            return note["failure"] or Result.load(result_file(folder, job["name"]))
    return None


def _work(job: dict[str, Any], folder: Path) -> None:
    name, seed = job["name"], job["seed"]
    edits = {"budget": job["budget"], "methods": {name: job["settings"]}}
    experiment = load(job["study"], edits, synthetic=job["synthetic"])
    pairing = Pairing(experiment, replace(find_method(name.removeprefix("long ")), name=name))
    failure = None
    for resume in (True, False):
        try:
            with journals([pairing], folder, seed, resume) as [journal]:
                fit_and_keep(pairing, folder, seed, 1, journal)
        except EpiarenaError as error:
            outdated = isinstance(error, InputError) and error.file == checkpoint_file(folder, name)
            if outdated and resume:
                continue
            failure = str(error)
        break
    _note(folder, job, failure)


if __name__ == "__main__":
    _work(json.loads(sys.argv[1]), Path(sys.argv[2]))
