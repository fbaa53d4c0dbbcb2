"""Where output goes."""

from __future__ import annotations

import re
import tempfile
from datetime import datetime
from pathlib import Path

from epiarena.models.errors import InputError

OUTPUT_FOLDER = Path("epiarena-output")
"""Under the working directory; holds the default MLflow store too."""


def output_folder(path: str | Path) -> Path:
    """Create the folder and try writing to it, so that no work is done that cannot be kept."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if folder.is_relative_to(OUTPUT_FOLDER):
            (OUTPUT_FOLDER / ".gitignore").write_text("*\n")
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", file=folder) from None
    return folder


def new_output_folder(name: str) -> Path:
    """A folder of its own for one run of the experiment called `name`."""
    parent = output_folder(OUTPUT_FOLDER / file_name(name))
    stamp = datetime.now().strftime("%Y%m%d-%H%M%S")
    try:
        (parent / stamp).mkdir()
    except FileExistsError:
        return parent / Path(tempfile.mkdtemp(prefix=f"{stamp}-", dir=parent)).name
    return parent / stamp


def file_name(text: str) -> str:
    """The user's text as one harmless step of a path."""
    return re.sub(r"[^\w+-]+", "_", text)[:60].strip("_-") or "unnamed"


def result_file(folder: Path, method: str) -> Path:
    return folder / f"{file_name(method)}.nc"
