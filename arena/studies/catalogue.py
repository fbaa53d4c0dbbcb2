"""What is on offer."""

from __future__ import annotations

from epiarena.methods.registry import all_methods
from epiarena.studies.study import all_studies


def catalogue() -> dict[str, dict[str, str]]:
    """A summary, by name, of the built-in `experiments`, `studies` to reproduce and `methods`."""
    studies = sorted(all_studies().items())
    return {
        "experiments": {name: study.summary for name, study in studies if study.file},
        "studies": {name: study.summary for name, study in studies if study.reproduce},
        "methods": {name: method.summary for name, method in sorted(all_methods().items())},
    }
