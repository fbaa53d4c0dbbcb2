"""Run a command in the project's environment, setting that up first if need be.

    python3 bootstrap.py epiarena compare boarding-school

It needs only Python. It installs uv into .tools and the packages into .venv, at the tested
versions of constraints.txt, and changes nothing else but uv's download cache.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
TOOLS, ENVIRONMENT = ROOT / ".tools", ROOT / ".venv"
SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def succeeds(*command: object) -> bool:
    """Its output goes to standard error, which leaves standard output to the user's command."""
    return subprocess.call(list(map(str, command)), cwd=ROOT, stdout=sys.stderr) == 0


def find_uv() -> str:
    places = os.pathsep.join([str(TOOLS / SCRIPTS), str(TOOLS / "bin")])
    if not shutil.which("uv", path=places):
        install = ("-m", "pip", "install", "--quiet", "uv>=0.8")
        if succeeds(sys.executable, "-m", "venv", TOOLS):
            succeeds(TOOLS / SCRIPTS / "python", *install)
        else:  # Some systems leave out venv, but have pip.
            succeeds(sys.executable, *install, "--target", TOOLS)
    uv = shutil.which("uv", path=places) or shutil.which("uv")
    return uv or sys.exit("Could not install uv. Install it, or Python's venv module, and retry.")


def set_up() -> None:
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest, stamp = hashlib.sha256(wanted + bytes(ROOT)).hexdigest(), ENVIRONMENT / "set-up"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing packages into .venv ...", file=sys.stderr)
    if mirror := os.environ.get("PIP_INDEX_URL"):
        os.environ.setdefault("UV_DEFAULT_INDEX", mirror)
    uv = find_uv()
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        succeeds(uv, "venv", "--quiet", "--python", sys.executable, ENVIRONMENT)
    install = (uv, "pip", "install", "--quiet", "--python", ENVIRONMENT, "--editable", ".")
    install += ("--group", "dev", "--group", "samplers")
    if sys.dont_write_bytecode:  # Python would compile every library again at each start.
        install += ("--compile-bytecode",)
    if not succeeds(*install, "--constraints", "constraints.txt"):
        print("The tested versions do not install here; trying the newest.", file=sys.stderr)
        if not succeeds(*install):
            sys.exit("Could not install the packages.")
    stamp.write_text(digest)


def main(command: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("epiarena needs Python 3.11 or later.")
    set_up()
    if not command:
        return
    os.environ["PATH"] = os.pathsep.join([str(ENVIRONMENT / SCRIPTS), os.environ.get("PATH", "")])
    program = shutil.which(command[0]) or sys.exit(f"There is no command '{command[0]}'.")
    if os.name == "nt":
        sys.exit(subprocess.call([program, *command[1:]]))
    os.execv(program, command)


if __name__ == "__main__":
    main(sys.argv[1:])
