from pathlib import Path

from epiarena.methods.ordering import events
from epiarena.models import compartments
from epiarena.models.compartments import simulators
from epiarena.models.kernels.caching import sources_behind


def names_behind(package):
    return {path.name for path in sources_behind(Path(package.__file__).parent)}


def test_a_cache_follows_the_constants_and_layouts_that_its_kernels_import():
    assert {"driver.py", "codes.py", "job.py", "packs.py"} <= names_behind(simulators)
    assert "jumps.py" in names_behind(events) & names_behind(compartments)


def test_a_cache_ignores_what_its_kernels_never_see():
    assert names_behind(simulators).isdisjoint({"workbench.py", "build.py"})
