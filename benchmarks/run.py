"""Time epiarena beside its peers, and print the Markdown table of docs/speed.md.

    python benchmarks/run.py [NAME ...] [--synthetic]

The peers are installed in benchmarks/.venv. Each NAME is a script in this folder, which runs there
in a process of its own, checks its answers and prints its rows.
"""

import os
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
sys.path.append(str(FOLDER.parent))
import bootstrap  # noqa: E402

NAMES = [
    *("school_filter", "school_if2", "school_pmmh", "illinois_filter", "abc_smc"),
    *("metapopulation", "ordering", "two_cores", "startup", "limits"),
]
ENVIRONMENT = FOLDER / ".venv"
PYTHON = ENVIRONMENT / bootstrap.SCRIPTS / "python"


def newer_python():
    """pypomp needs 3.12. pyenv keeps its versions side by side; else uv finds or fetches one."""
    if sys.version_info >= (3, 12):
        return sys.executable
    return next(Path(sys.base_prefix).parent.glob("3.12.*/bin/python"), "3.12")


def set_up():
    uv = bootstrap.find_uv()
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        bootstrap.succeeds(uv, "venv", "--quiet", "--python", newer_python(), ENVIRONMENT)
    install = (uv, "pip", "install", "--quiet", "--python", ENVIRONMENT)
    install += ("--editable", ".", "--group", "samplers", "--constraints", "constraints.txt")
    if not bootstrap.succeeds(*install, "--requirements", FOLDER / "peers" / "requirements.txt"):
        sys.exit("Could not install the peers.")


def succeeds(name, flags):
    """All but `two_cores` are held to one core, since JAX starts a thread for each it may use."""

    def pin():
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])

    is_pinned = name != "two_cores" and hasattr(os, "sched_setaffinity")
    command = [PYTHON, FOLDER / f"{name}.py", *flags]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    return subprocess.call(command, env=environment, preexec_fn=pin if is_pinned else None) == 0


def main():
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--synthetic", action="store_true", help="do without the studies' data")
    chosen = parser.parse_args()
    if unknown := set(chosen.names) - set(NAMES):
        parser.error(f"there is no benchmark {min(unknown)}; there are {', '.join(NAMES)}")
    set_up()
    print("| work | epiarena | beside | theirs | ratio | aim |\n" + "|---" * 6 + "|", flush=True)
    flags = ["--synthetic"] * chosen.synthetic
    failed = [name for name in chosen.names or NAMES if not succeeds(name, flags)]
    print(flush=True)
    succeeds("timing", [])
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
