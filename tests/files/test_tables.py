import gzip

import numpy as np
import pandas as pd
import pytest

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, rename_columns
from rcep_geo.files.tables import read_table

CLEAN = "name,zone,trips\nPeñuelas,1,2.5\nCentro,2,1200\n"
SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "dos": CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "ctrl-z in a row": CLEAN.encode() + b"\x1a,,\n",
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200").encode(),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title": ("Trips, morning\n\n" + CLEAN).encode(),
    "padded title": ("Trips,,\n,,\n" + CLEAN + ",,\n").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "trailing delimiters": CLEAN.replace("\n", ",,\n").encode(),
}


def read(tmp_path, content, **options):
    path = tmp_path / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **options)


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, form):
    table = read(tmp_path, SAVED[form])
    assert list(table) == ["name", "zone", "trips"]
    assert table["name"].tolist() == ["Peñuelas", "Centro"]
    assert as_numbers(table["trips"], "t").tolist() == [2.5, 1200]


def test_errors_count_title_and_blank_rows(tmp_path):
    table = read(tmp_path, "Title\n\na,b\n1,2\n\n3,many\n")
    assert table.index.tolist() == [4, 6]
    with pytest.raises(InputError, match="t, row 6, column 'b': 'many' is not a number"):
        as_numbers(table["b"], "t")


def test_a_guessed_code_page_is_a_warning_and_a_stated_one_is_used(tmp_path):
    notes = Notes()
    read(tmp_path, SAVED["cp1252"], notes=notes)
    assert "cp1252" in notes.warnings[0]
    assert read(tmp_path, "a,b\nPeñón,1".encode("cp1252"))["a"].tolist() == ["Peñón"]
    assert read(tmp_path, "a,b\n西安,1".encode("gbk"), encoding="gbk")["a"].tolist() == ["西安"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n1,2,5\n", "row 3 has more cells"),
        ("a,b\n" + "1,2\n" * 300 + "1,2,5\n", "row 302 has more cells"),
        ('a,b\n1,2\n"3,4\n5,6\n', "row 3: a quotation mark"),
        ("a,b\nPeñón,1\n".encode() + b"x\xe9,2\n", "row 3 is not UTF-8"),
        ("a,a\n1,2\n", "two columns named 'a'"),
        (b"PK\x03\x04\x00\x00\x00\x00abc", "not a text table"),
        (SAVED["gzip"][:-12], "cannot be read"),
    ],
)
def test_broken_tables_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1\u00a0234,5", "\u22122"], [1234.5, -2]),
        (["1.234", "1e3", "", "NA", None], [1.234, 1000, np.nan, np.nan, np.nan]),
    ],
)
def test_numbers(texts, numbers):
    np.testing.assert_array_equal(as_numbers(pd.Series(texts), "t"), numbers)


@pytest.mark.parametrize("content", ['a,b\nx,"1,234"\n', "a;b\nx;1.234\n", "a;b\nx;1,5\ny;2.5\n"])
def test_ambiguous_numbers_are_never_guessed(tmp_path, content):
    with pytest.raises(InputError, match=r"may mean 1234|different decimal marks"):
        as_numbers(read(tmp_path, content)["b"], "t")


def test_other_columns_settle_the_decimal_mark(tmp_path):
    assert as_numbers(read(tmp_path, 'a,b\n0.5,"1,234"\n')["b"], "t").tolist() == [1234]


def test_ids():
    values = pd.Series([1, 1.0, " 1", "1.0", "01", "1.10", "A", "", None, 2**60 + 1])
    expected = ["1", "1", "1", "1", "01", "1.10", "A", None, None, str(2**60 + 1)]
    assert as_ids(values).tolist() == expected


def test_headers_match_whatever_their_case_and_spacing():
    table = pd.DataFrame(columns=["From Node", "TO-NODE", "other"])
    assert list(rename_columns(table, ["from_node", "to_node"])) == [
        "from_node",
        "to_node",
        "other",
    ]
    with pytest.raises(InputError, match="both"):
        rename_columns(pd.DataFrame(columns=["From Node", "FROMNODE"]), ["from_node"])
