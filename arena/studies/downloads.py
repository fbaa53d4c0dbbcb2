"""Other people's data, which are fetched when needed and never shipped."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote

import pooch

from epiarena.models.errors import InputError
from epiarena.models.kernels.caching import cache_folder

GITHUB = "https://raw.githubusercontent.com"


def study_file(repository: str, commit: str, path: str, sha256: str) -> Path:
    """A checked local copy of one file of a GitHub repository, given as "owner/name".

    It is read from the folder that `EPIARENA_DATA` names, or else downloaded once and cached.
    """
    relative = f"{repository}/{commit}/{path}"
    address = f"{GITHUB}/{quote(relative)}"
    if folder := os.environ.get("EPIARENA_DATA"):
        return _checked(Path(folder) / relative, sha256, address)
    file = cache_folder() / "data" / relative
    try:
        pooch.retrieve(address, f"sha256:{sha256}", file.name, file.parent)
    except ValueError:
        raise InputError(f"what {address} sent has the wrong SHA-256", file=path) from None
    except OSError as error:
        raise InputError(
            f"could not be downloaded from {address} ({type(error).__name__}); set EPIARENA_DATA "
            f"to a folder that holds it as {relative}, or use --synthetic",
            file=path,
        ) from error
    return file


def _checked(file: Path, sha256: str, address: str) -> Path:
    if not file.is_file():
        raise InputError(f"is missing from EPIARENA_DATA; copy it there from {address}", file=file)
    if pooch.file_hash(str(file)) != sha256.lower():
        raise InputError(f"has the wrong SHA-256; replace it with {address}", file=file)
    return file
