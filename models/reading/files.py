"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import logging
import re
from functools import cache, partial
from io import BufferedIOBase
from itertools import islice
from pathlib import Path

from epiarena.models.errors import InputError, unknown

MEGABYTE = 1_000_000

_MARKS = (  # UTF-32's marks begin with UTF-16's, so they come first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 4096
_STRAY = re.compile("[\udc80-\udcff]")
_FENCE = re.compile(r"\A(\s*)```\w*(\n.*\n)```\s*\Z", re.DOTALL)


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = read_past(file, most)
    except FileNotFoundError:
        raise InputError(_no_such_file(path), file=path) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"cannot be read: {reason.lower()}", file=path) from None
    if len(content) > most:
        raise InputError(f"is larger than the limit of {most // MEGABYTE} MB", file=path)
    return content


def read_past(file: BufferedIOBase, most: int) -> bytes:
    """All of a file, or enough to show that it has over `most` bytes."""
    return b"".join(islice(iter(partial(file.read, MEGABYTE), b""), most // MEGABYTE + 1))


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file, without byte-order marks and with every line ending in a newline."""
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, path)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'", ["encoding"]) from None
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"is not {encoding or 'UTF-16'} text; save it as UTF-8", (), path, line
        ) from None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file", file=path)
    return _FENCE.sub(r"\1\2", text)  # Left round text that was copied from Markdown.


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _decode_unmarked(content: bytes, path: Path) -> str:
    sample = content[:_SAMPLE_BYTES].rstrip(b"\0")
    if sample.count(0) > len(sample) / 4:
        little = sample[1::2].count(0) > sample[::2].count(0)
        return content.decode("utf-16-le" if little else "utf-16-be")
    text = content.decode(errors="surrogateescape")
    strays = 0 if text.isascii() else len(_STRAY.findall(text))
    if strays and strays > len(text) - len(text.encode("ascii", "ignore")) - strays:
        text = content.decode(encoding := _legacy_encoding(content), "replace")
        words = (word for word in re.split(r"[\s,;]", text) if not word.isascii())
        _admit_guess(path, encoding, next(words, "")[:30])
        return text
    # A UTF-8 file that was edited on Windows can have a few bytes of that code page in it.
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), text)


@cache  # One file often feeds several tables.
def _admit_guess(path: Path, encoding: str, word: str) -> None:
    logging.getLogger("epiarena").warning(
        "%s is not UTF-8, and is taken for %s, which gives '%s'. If that is misspelt, save it as "
        "UTF-8 or set the table's encoding.",
        *(path, encoding, word),
    )


def _legacy_encoding(content: bytes) -> str:
    """Code pages agree on digits and delimiters, so a wrong guess can only misspell a label."""
    from charset_normalizer import from_bytes

    # A table has too few words for a detector to tell the Latin code pages apart. Accents that
    # stand among plain letters mean the commonest of them; other scripts come in long runs.
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:200])
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _no_such_file(path: Path) -> str:
    try:
        neighbours = [other.name for other in path.parent.iterdir()]
    except OSError:
        neighbours = []
    advice = unknown("file", path.name, neighbours).rpartition("; ")[2]
    return f"no such file; {advice}" if advice.startswith("did you mean") else "no such file"
