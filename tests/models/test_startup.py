import subprocess
import sys

import numpy as np

from epiarena.models.compartments import kept_tables as keeping
from epiarena.models.kernels.alias import build_tables

SLOW_TO_IMPORT = {
    *("pandas", "pyarrow", "scipy.stats", "scipy.optimize"),
    *("matplotlib", "mlflow", "sklearn", "xarray", "distributed"),
}


def test_a_first_filter_leaves_the_slow_libraries_alone():
    # Settings for a method make the command import every family, to check them.
    command = "loglik boarding-school --method pfilter --at beta=1.8 --at gamma=0.5"
    command += " --particles 16 --replicates 2 --set if2.starts=2"
    script = (
        "import sys, epiarena.cli;"
        "epiarena.cli.application()(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, *command.split()], text=True)
    assert printed.startswith("log-likelihood") and "epiarena.methods.abc" in printed.split()
    assert not SLOW_TO_IMPORT.intersection(printed.split())


def test_kept_tables_are_read_back_mended_and_few(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIARENA_CACHE", str(tmp_path))
    monkeypatch.setattr(keeping, "FEWEST_CHANCES", 1)
    monkeypatch.setattr(keeping, "MOST_FILES", 2)
    from_disk, expected = keeping.kept_tables.__wrapped__, build_tables([0.01])
    from_disk((0.01,))
    [file] = tmp_path.rglob("*.npy")
    file.write_bytes(file.read_bytes()[:1000])
    assert np.array_equal(from_disk((0.01,)), expected)
    with monkeypatch.context() as patch:
        patch.delattr(keeping.alias, "build_tables")
        assert np.array_equal(from_disk((0.01,)), expected)
    for chance in (0.02, 0.03):
        assert np.array_equal(from_disk((chance,)), build_tables([chance]))
    assert len(list(tmp_path.rglob("*.npy"))) == 2
