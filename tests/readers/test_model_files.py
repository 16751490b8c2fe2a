"""Matrices as Visum and Emme write them."""

import pytest
from note_codes import noted

from rcep_geo import read_demand
from rcep_geo.errors import InputError

LIST = "$OR;D2\n* From To\n17.00 18.00\n* Factor\n1.00\n 10 20 35.00\n 20 10 12.50\n"
SQUARE = "$VMR\n* Mode\n4\n7.30 8.30\n0.50\n* Zones\n2\n10 20\n* 10\n0 70\n* 20\n25\n0.0\n"
EMME = "c Base\nt matrices\nd matrix=mf7\na matrix=mf7 cars 0 'PM'\n 10 20: 35\n 20 10:12.5\n"
VANS = "a matrix=mf8 vans 0 Vans\n 10 20: 5 30: 1\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="pm.mtx", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_demand(tmp_path / name, **options)

    return read_text


def rows(demand):
    return demand.trips[["origin", "destination", "trips"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        LIST.replace("\n", "\r\n") + '* Zürich\r\n$NAMES\r\n10 "Old Town"\r\n',
        "$ON\n10 20 35\n20 10 12.5",
        SQUARE,
        EMME,
        EMME.replace(":", " "),
        EMME.replace("mf7", 'mf"cars"').replace("35", "35 / by the bridge"),
        LIST.replace("17.00 18.00", "23.00 0.00"),
    ],
)
@pytest.mark.parametrize(("name", "encoding"), [("pm.mtx", "cp1252"), ("pm.txt", "utf-16")])
def test_each_layout_gives_the_same_trips(read, text, name, encoding):
    demand = read(text, name, encoding)
    assert rows(demand) == [["10", "20", 35], ["20", "10", 12.5]]
    assert not demand.notes.warnings


def test_a_whole_day_is_not_taken_for_an_hour_in_silence(read):
    assert noted(read(LIST.replace("17.00 18.00", "0.00 24.00")), "period_not_an_hour")


def test_emmes_matrices_are_picked_by_name_or_number_and_summed(read):
    assert rows(read(EMME + VANS, trips_field="Vans")) == [["10", "20", 5], ["10", "30", 1]]
    both = read(EMME + VANS, trips_field=["mf7", "vans"])
    assert rows(both) == [["10", "20", 40], ["20", "10", 12.5], ["10", "30", 1]]
    assert not both.notes.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SQUARE.removesuffix("0.0\n"), "Visum matrix of 2 zones"),
        (LIST + "10 30\n", "row 8"),
        (LIST + "10 30 -4\n", "row 8"),
        ("$O\n10 20 35\n", "its period"),
        ("$E;D2\n", "Visum matrix in the format"),
        ("\x03\0$BI\0\0", "Visum or TransCAD"),
        (EMME + VANS, "mf7 cars, mf8 vans"),
        (EMME + " 30 all: 4\n", "row 7"),
        (EMME.replace("cars 0", "cars 2"), "default of 0"),
        (EMME.replace("cars 0", "'all cars' 2"), "default of 0"),
        (EMME.replace("cars 0", "default=2 name=cars"), "default of 0"),
        (EMME + "m matrix=mf7\n 10 20: 5\n", "second time"),
        ("$VISION\n$VERSION:VERSNR\n10\n", "Visum file of attributes"),
    ],
)
def test_what_is_not_read_is_named(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
