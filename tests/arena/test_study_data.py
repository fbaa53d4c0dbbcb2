import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from epiarena import InputError, Study, study_file
from epiarena.studies import downloads

CONTENT = b"day,cases\n1,2\n"
FILE = ("owner/repo", "abc123", "some data/cases.csv", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture(autouse=True)
def original(tmp_path, monkeypatch):
    """A file that a server of our own offers in GitHub's place."""
    file = tmp_path / "served/owner/repo/abc123/some data/cases.csv"
    file.parent.mkdir(parents=True)
    file.write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(downloads, "GITHUB", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("EPIARENA_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("EPIARENA_DATA", raising=False)
        yield file
        server.shutdown()


def test_a_file_is_downloaded_once(original):
    assert study_file(*FILE).read_bytes() == CONTENT
    original.unlink()
    assert study_file(*FILE).read_bytes() == CONTENT


def test_a_changed_download_is_refused_and_not_kept(original, tmp_path):
    original.write_bytes(b"changed")
    with pytest.raises(InputError, match="wrong SHA-256"):
        study_file(*FILE)
    assert not list((tmp_path / "cache").rglob("*.csv"))


def test_a_failed_download_names_the_file_its_address_and_the_variable(original):
    original.unlink()
    with pytest.raises(InputError, match=r"cases.csv: .*http://.*/abc123/some%20.*EPIARENA_DATA"):
        study_file(*FILE)


def test_a_local_folder_is_read_instead_and_checked(original, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIARENA_DATA", str(tmp_path / "served"))
    assert study_file(*FILE) == original
    original.write_bytes(b"changed")
    with pytest.raises(InputError, match="wrong SHA-256"):
        study_file(*FILE)
    original.unlink()
    with pytest.raises(InputError, match="missing from EPIARENA_DATA"):
        study_file(*FILE)


def test_inputs_are_prepared_once_and_never_left_half_made(original, tmp_path):
    attempts = []

    def prepare(folder):
        attempts.append(folder)
        (folder / "made.csv").touch()
        if len(attempts) == 1:
            raise InputError("offline")

    file = original.with_name("mine.yaml")
    file.write_text("name: mine")
    study = Study("mine", "", file, prepare, synthesise=lambda folder: None)
    with pytest.raises(InputError, match="offline"):
        study.experiment_file()
    ready = study.experiment_file()
    assert study.experiment_file() == ready and len(attempts) == 2
    assert {path.name for path in ready.parent.iterdir()} == {
        "experiment.yaml",
        "cases.csv",
        "made.csv",
    }
    assert not study.experiment_file(synthetic=True).with_name("made.csv").exists()
    file.write_text("name: changed")
    assert study.experiment_file().read_text() == "name: changed"
