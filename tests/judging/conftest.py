import pytest

from support.known_answers import install_toys


@pytest.fixture
def toys(monkeypatch):
    """Toy methods, and no figures or classifier, which would take most of the time."""
    install_toys(monkeypatch)
    monkeypatch.setattr("epiarena.comparing.compare.publish", lambda *_: None)
    monkeypatch.setattr("epiarena.judging.scores.classifier_accuracy", lambda *_: 0.5)
