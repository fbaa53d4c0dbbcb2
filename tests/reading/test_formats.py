"""However a file was saved, it gives the clean file's data."""

import gzip
import io
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from epiarena.models.errors import InputError
from epiarena.models.reading import source, typed
from epiarena.models.reading.observations import Series
from support.tables import observed, table

CLEAN = """date,region,in_bed,rate
2020-03-12,Zürich,3,0.5
2020-03-12,06000,1200,1.25
2020-03-13,Zürich,,2.75
2020-03-13,06000,15300,1234.5
"""
SERIES = {"in_bed": Series(("region",), counts=True), "rate": Series(("region",))}
STRATA = {"region": ("Zürich", "06000")}
EXPECTED = [[3, 1200, 0.5, 1.25], [np.nan, 15300, 2.75, 1234.5]]
HEADER, *ROWS = CLEAN.splitlines()


def frame():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"region": str}, parse_dates=["date"])


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


SHEET = [list(frame()), *frame().astype(object).replace({np.nan: None}).values.tolist()]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "a stray legacy byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces between cells": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "decimal commas": GERMAN,
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("15300", "15.300"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "thousands spaces": CLEAN.replace("15300", "15\u202f300").replace("1200", "1\u00a0200"),
    "thousands apostrophes": CLEAN.replace("15300", "15'300"),
    "exponents": CLEAN.replace("15300", "1.53E+04").replace("0.5", "5e-1"),
    "percentages": CLEAN.replace("0.5", "50%"),
    "full-width digits": CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "protected zeros": CLEAN.replace("06000", '="06000"'),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "titles": "Cases, by region\nUpdated,2020-03-14,by,us\n\n" + CLEAN,
    "comments": "# made by hand, twice\n" + CLEAN + "# the end\n",
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "units": "\n".join([HEADER, ",,(people),[per day]", *ROWS]),
    "total and notes": CLEAN + "Total,,16503,\n\nSource: the school nurse\n",
    "joined files": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "header spelling": CLEAN.replace(HEADER, " Date,REGION ,In Bed,Rate"),
    "unsorted": "\n".join([HEADER, *reversed(ROWS)]),
    "code fence": f"```csv\n{CLEAN}```\n",
    **{f"missing as {na}": CLEAN.replace(",,", f",{na},") for na in ("NA", "#N/A", "-", "null")},
    "gzip": gzip.compress(CLEAN.encode()),
    "DataFrame": frame(),
    "indexed DataFrame": frame().set_index(["date", "region"]),
    "filtered DataFrame": frame().iloc[[3, 1, 0, 2]].convert_dtypes(),
    "parquet": frame().to_parquet(),
    "excel": saved(workbook({"data": SHEET})),
    "excel with notes": saved(workbook({"about": [["Read me"]], "data": [["Title"], [], *SHEET]})),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_gives_the_clean_result(tmp_path, variant):
    data = observed(tmp_path, VARIANTS[variant], SERIES, STRATA)
    assert data.times.tolist() == [11, 12]
    np.testing.assert_array_equal(data.values, EXPECTED)


@pytest.mark.parametrize(
    ("label", "encoding"), [("Новосибирская область", "cp1251"), ("São Tomé", "cp1252")]
)
def test_code_pages_are_recognised(tmp_path, label, encoding):
    assert table(tmp_path, f"place,n\n{label},1\n".encode(encoding)).labels("place") == [label]


def test_a_guessed_encoding_is_announced_and_can_be_named(tmp_path, caplog):
    content = "place,n\nŁódź,1\n".encode("cp1250")
    assert table(tmp_path, content, encoding="cp1250").labels("place") == ["Łódź"]
    assert not caplog.text
    [misspelt] = table(tmp_path, content).labels("place")
    assert f"taken for cp1252, which gives '{misspelt}'" in caplog.text


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path):
    book = workbook({"data": [["code", "n"], [6000, 1], [56000, 2]]})
    book["data"]["A2"].number_format = "00000"
    assert table(tmp_path, saved(book)).labels("code") == ["06000", "56000"]


def test_two_sheets_of_data_need_a_choice(tmp_path):
    days = {"north": [date(2020, 3, 2), 1], "south": [datetime(2020, 3, 3), 2]}
    content = saved(workbook({name: [["date", "cases"], row] for name, row in days.items()}))
    with pytest.raises(InputError, match="set sheet to one of north, south"):
        observed(tmp_path, content)
    assert observed(tmp_path, content, sheet="South").values.tolist() == [[2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,cases\n", "line 1: has a header but no rows"),
        ("date,cases\n2020-03-02,1,234\n", "line 2: has 3 cells, but the header on line 1 has 2"),
        ("date,x,cases\n2020-03-02,1,2\n2020-03-03,1\n", "line 3: has 2 cells"),
        ('date,cases,x\n2020-03-02,1,"a\n2020-03-03,1,b\n', "line 2: a quote is opened"),
        ('date,cases,x\n2020-03-02,1,"a\n2020-03-03,1,b"\n', "line 2: a quote is opened"),
        ('date,cases,x\n2020-03-02,1,a\n2020-03-03,1,"b', "line 3: a quote is opened"),
        ("date,CASES,Cases \n2020-03-02,1,2\n", "both called 'cases'"),
        ("date,casse\n2020-03-02,1\n", "unknown column 'cases'; did you mean 'casse'"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (b"PK\x03\x04 cut", "not a sound .xlsx"),
        (b"PAR1 cut", "not a sound Parquet"),
        (b"\x1f\x8b cut", "not a sound gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and so on", "not a text file"),
        (saved(workbook({"s": [["date", "cases"], [1, "=1+1"]]})), "formula in B2 has no saved"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_with_its_name_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        observed(tmp_path, content)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "cases.csv").touch()
    with pytest.raises(InputError, match=r"no such file; did you mean 'cases\.csv'"):
        table(tmp_path, tmp_path / "Cases.cvs")


def test_limits_on_size_hold_before_and_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 1000)
    for content in (CLEAN * 10, gzip.compress(CLEAN.encode() * 10)):
        with pytest.raises(InputError, match="the limit of"):
            table(tmp_path, content)
    monkeypatch.undo()
    monkeypatch.setattr(typed, "MOST_UNPACKED_BYTES", 1000)
    monkeypatch.setattr(source, "MOST_CELLS", 10)
    for content in (VARIANTS["excel"], CLEAN):
        with pytest.raises(InputError, match="the limit of"):
            table(tmp_path, content)
