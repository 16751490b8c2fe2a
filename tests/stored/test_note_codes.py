"""A note that is worded where it arises keeps its code."""

import pytest
from instances import arcs_of, trips_of
from note_codes import noted

import rcep_geo
from rcep_geo.core.notes import Note, Notes
from rcep_geo.stored.read import read_contents


def test_a_code_is_stored_and_read_back(tmp_path):
    arcs, trips = arcs_of((1, 2, 50, 1, 2, 1, 100)), trips_of((1, 2, 100))
    result = rcep_geo.prepare(arcs, trips, lowest_class="primary", output=tmp_path / "a.gpkg")
    (text,) = noted(result, "no_effect")
    assert noted(read_contents(tmp_path / "a.gpkg"), "no_effect") == [text]


def test_text_is_removed_from_a_note_with_a_code():
    notes = Notes()
    notes.assume("scratch/link.csv is in km.", code="unit")
    notes.remove_from_text("scratch/")
    assert notes.entries == [Note("assumption", "input", "unit", {"text": "link.csv is in km."})]


def test_a_test_cannot_ask_for_a_code_that_no_note_has():
    with pytest.raises(AssertionError, match="no_efect"):
        noted(Notes(), "no_efect")
