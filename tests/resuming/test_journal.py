import errno
import itertools
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from epiarena.methods.method import Method
from epiarena.methods.result import Result, Target
from epiarena.methods.runtime import journal as journal_module
from epiarena.methods.runtime.journal import Journal
from epiarena.methods.runtime.packing import PackingError, kinds_of, pack, unpack
from epiarena.methods.runtime.records import RecordFile
from epiarena.models.custom.simulator import SimulatorModel
from epiarena.models.errors import InputError
from epiarena.models.fingerprint import fingerprint, fingerprints
from epiarena.models.schema import Section


class Settings(Section):
    rounds: int = 4
    seconds: float | None = None


class Batch(NamedTuple):
    theta: np.ndarray
    error: float


def model_of(scale=1.0, data=(0.5,), prior="uniform(0, 1)"):
    def simulate(parameters, rng):
        return scale * parameters["p"] + rng.normal(0, 0.1)

    return SimulatorModel(simulate, {"p": prior}, list(data))


def batch(model, task) -> Batch:
    centre, stream = task
    theta = stream.rng().uniform(0, centre, (5, 1))
    return Batch(theta, float(model.simulate(theta, stream.key()).mean()))


def search(model, settings, run):
    """Each round depends on the last, and with `seconds` their number depends on the clock."""
    centre, found = 1.0, []
    for count in range(settings.rounds):
        if settings.seconds and run.seconds() > settings.seconds:
            break
        found += run.map(batch, [(centre, run.stream.child(count, i)) for i in range(3)])
        centre = min(1, 0.5 + abs(found[-1].error))
    return Result(Target.HEURISTIC, model.space.names, np.stack([one.theta for one in found]))


SEARCH = Method("search", "A method for tests", search, Settings)


def fit(path, resume=False, model=None, settings=None, seed=1, method=SEARCH, finish=False):
    model = model or model_of()
    with Journal(path, method.identity(model, settings, seed), resume) as journal:
        result = method.fit(model, settings, seed=seed, journal=journal)
        if finish:
            journal.finish()
        return result


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint"


@pytest.fixture
def simulated(monkeypatch):
    """A list that grows by one for each task that really runs."""
    calls, simulate = [], SimulatorModel._call_for_each
    monkeypatch.setattr(
        "epiarena.models.custom.base.PythonModel._call_for_each",
        lambda *arguments: calls.append(1) or simulate(*arguments),
    )
    return calls


def test_a_kill_at_any_byte_resumes_to_the_same_draws_and_count(path):
    unbroken = SEARCH.fit(model_of(), seed=1)
    fit(path)
    whole = path.read_bytes()
    for cut in [*range(0, len(whole), 397), len(whole)]:
        path.write_bytes(whole[:cut])
        for _ in range(2):  # The second resumes a journal that was itself resumed.
            resumed = fit(path, resume=True)
            assert_array_equal(resumed.draws, unbroken.draws)
            assert resumed.cost.simulations == unbroken.cost.simulations == 60


def test_resuming_redoes_only_what_was_lost_or_damaged(path, simulated):
    fit(path)
    damaged = bytearray(path.read_bytes())
    damaged[-3] ^= 1
    path.write_bytes(damaged)
    fit(path, resume=True)
    assert len(simulated) == 12 + 1


def test_the_cost_of_earlier_sittings_is_counted_once(path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: now[0])
    monkeypatch.setattr(np.random, "default_rng", spending(now, np.random.default_rng))
    with pytest.MonkeyPatch.context() as one_core:
        one_core.setattr("epiarena.models.threads.available_cores", lambda: 1)
        unbroken = fit(path).cost.cpu_seconds
        path.write_bytes(path.read_bytes()[:2000])
        assert fit(path, resume=True).cost.cpu_seconds == unbroken > 0


def spending(now, function):
    def spend(*arguments):
        now[0] += 1
        return function(*arguments)

    return spend


@pytest.mark.parametrize("finish", [False, True])
def test_a_time_limited_fit_repeats_on_a_faster_clock(path, monkeypatch, finish):
    settings = {"rounds": 50, "seconds": 100}
    monkeypatch.setattr(time, "perf_counter", itertools.count(step=3).__next__)
    first = fit(path, settings=settings, finish=finish)
    monkeypatch.undo()
    assert len(first.draws) < 150
    assert_array_equal(fit(path, True, settings=settings).draws, first.draws)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"seed": 2}, "seed"),
        ({"settings": {"rounds": 5}}, "settings"),
        ({"model": model_of(data=[0.6])}, "data"),
        ({"model": model_of(scale=2.0)}, "model"),
        ({"model": model_of(prior="uniform(0, 2)")}, "model"),
        ({"method": Method("other", "", search, Settings)}, "method"),
    ],
)
def test_a_checkpoint_of_another_fit_is_refused_and_left_alone(path, change, name):
    fit(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"checkpoint: .*a change in the {name}"):
        fit(path, resume=True, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("change", ["task", "outcome"])
def test_work_that_other_code_would_not_ask_for_is_redone(
    path, monkeypatch, caplog, simulated, change
):
    settings = {"seconds": 1e6}
    unbroken = fit(path, settings=settings)
    before, seen = path.read_bytes(), itertools.count()
    if change == "task":

        def later_ones_differ(tasks):
            return fingerprints(tasks if next(seen) % 4 < 2 else [(task, 0) for task in tasks])

        monkeypatch.setattr("epiarena.methods.run.fingerprints", later_ones_differ)
    else:
        monkeypatch.setattr(
            journal_module, "unpack", lambda *given: unpack(*given) if next(seen) != 6 else [][0]
        )
    for _ in range(2):
        assert_array_equal(fit(path, True, settings=settings).draws, unbroken.draws)
    assert len(simulated) == 12 + 6
    assert caplog.text.count("from task 7 on is done again") == 1
    assert path.with_suffix(".previous").read_bytes() == before
    assert len(Journal.clock_readings(path)) == 4


def test_a_checkpoint_of_a_later_format_is_refused(path, monkeypatch):
    fit(path)
    monkeypatch.setattr(journal_module, "VERSION", 0)
    with pytest.raises(InputError, match="has format version 1"):
        fit(path, resume=True)


def test_two_fits_cannot_share_a_checkpoint(path):
    with Journal(path, {}), pytest.raises(InputError, match="another fit is writing"):
        fit(path)


def test_a_long_unfinished_fit_is_set_aside_when_resume_is_forgotten(path, monkeypatch, caplog):
    fit(path)
    before = path.read_bytes()
    monkeypatch.setattr(journal_module, "_SECONDS_WORTH_KEEPING", 0)
    fit(path, seed=2)
    assert path.with_suffix(".previous").read_bytes() == before
    assert "add --resume" in caplog.text


def test_a_full_disk_is_reported_once_and_the_fit_goes_on(path, monkeypatch, caplog, simulated):
    append, room = RecordFile.append, iter(range(6))

    def append_until_full(*arguments):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RecordFile, "append", append_until_full)
        result = fit(path)
    assert caplog.text.count("No space left on device") == 1
    assert_array_equal(fit(path, resume=True).draws, result.draws)
    assert len(simulated) == 12 + 7


@dataclass(frozen=True)
class Nested:
    batches: list[Batch]
    extra: dict


def nested(model, task) -> tuple[Nested, None]: ...


def test_outcomes_come_back_with_their_types():
    extra = {
        1: (np.float32(2), -np.inf, 2**70, "é"),
        ("a", True): np.array(["x"]),
        2: Target.MAXIMUM,
    }
    outcome = Nested([Batch(np.arange(6).reshape(2, 3).T, np.float64(0.1))], extra), None
    arrays, kinds = [], kinds_of(nested)
    assert repr(unpack(pack(outcome, kinds, arrays), kinds, arrays)) == repr(outcome)
    assert all(array.flags.c_contiguous for array in arrays)


def test_a_checkpoint_cannot_name_anything_that_the_task_does_not():
    with pytest.raises(PackingError, match=r"does not return a pathlib\.Path"):
        unpack(["pathlib.Path", "x"], kinds_of(batch), [])
    with pytest.raises(PackingError):
        pack(np.array([object()]), kinds_of(batch), [])


def test_a_fingerprint_follows_code_and_values_but_not_use():
    model = model_of()
    before = fingerprint(model)
    SEARCH.fit(model)
    assert fingerprint(model) == before == fingerprint(model_of())
    assert fingerprint(lambda x: x + 1) != fingerprint(lambda x: x + 2)
    assert fingerprint(lambda x: np.sin(x)) != fingerprint(lambda x: np.cos(x))
