"""Reading tables that a test writes as text."""

from datetime import date

from epiarena.models.calendar import Calendar
from epiarena.models.reading.inputs import InputSection, read_input
from epiarena.models.reading.observations import DataSection, Series, read_observations
from epiarena.models.reading.source import TableSource
from epiarena.models.reading.table import read_table

MARCH = Calendar(date(2020, 3, 1))
COUNTS = {"cases": Series(counts=True)}


def written(folder, content, name="table.csv"):
    """Text and bytes become a file; a path or a DataFrame is returned as it is."""
    if not isinstance(content, str | bytes):
        return content
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def table(folder, content, **settings):
    return read_table(TableSource.read({"file": written(folder, content), **settings}), folder)


def observed(folder, content, series=COUNTS, strata=None, calendar=MARCH, **settings):
    section = DataSection.read({"file": written(folder, content), "time": "date", **settings})
    return read_observations(section, series, strata or {}, calendar, folder).data


def model_input(folder, content, strata, limit=None, **settings):
    source = (
        {"values": content} if isinstance(content, dict) else {"file": written(folder, content)}
    )
    return read_input(InputSection.read(source | settings), strata, MARCH, folder, limit)
