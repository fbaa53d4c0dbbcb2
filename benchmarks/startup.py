"""CPU seconds of a whole `epiarena loglik` command on Illinois, which filters 16 particles."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import SYNTHETIC, duration, print_row

import epiarena

POINT = {"beta1": 0.016, "beta2": 0.01, "initial_infected": 1000}


def seconds(file, cache):
    command = [Path(sys.executable).with_name("epiarena"), "loglik", file, "--method", "pfilter"]
    command += ["--particles", "16", "--replicates", "1"]
    command += [f"--at={name}={value}" for name, value in POINT.items()]
    before = os.times()
    subprocess.run(
        command, env=os.environ | {"EPIARENA_CACHE": cache}, check=True, capture_output=True
    )
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def print_seconds(work, spent, aim):
    print_row(work, duration(spent), "", "", "", f"under {aim} s" + ", missed" * (spent >= aim))


def main():
    file = epiarena.load("illinois", synthetic=SYNTHETIC).file
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(file, cache)
        cached = sorted(seconds(file, cache) for _ in range(3))[1]
        shutil.rmtree(Path(cache) / "models")
        # numba would know the same source again by its content.
        for compiled in list(Path(cache).rglob("epiarena_model_*")):
            compiled.unlink()
        new = seconds(file, cache)
    print_seconds("starting Illinois, cached", cached, 2)
    print_seconds("starting it as a new model, compilation included", new, 15)
    print_seconds("compiling it and all simulators, from an empty cache", first - cached, 15)


if __name__ == "__main__":
    main()
