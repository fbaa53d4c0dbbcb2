import subprocess
import sys

SLOW_TO_IMPORT = {"scipy.stats", "matplotlib", "mlflow", "sklearn", "xarray", "distributed"}


def test_loading_a_model_and_the_methods_leaves_the_slow_libraries_alone():
    script = (
        "import sys, epiarena.cli, epiarena.methods.registry as registry;"
        "epiarena.cli.application(); registry.all_methods(); epiarena.load('boarding-school');"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not SLOW_TO_IMPORT.intersection(loaded)
