"""Large areas, doubtful places and failing servers, against the stand-in."""

import osmnx as ox
import pytest
import shapely
from osm_server import serving

from rcep_geo import __version__
from rcep_geo.errors import InputError
from rcep_geo.readers.roads import read_network

NAME = 'São <Paulo> & "Co"'
NODES = {n: (10 + n / 10, 0.05) for n in range(1, 10)} | {20: (19.9, 6.05), 21: (19.91, 6.05)}
WAYS = {
    1: (list(range(1, 10)), {"highway": "primary", "name": NAME, "note": "\x07"}),
    2: ([20, 21], {"highway": "primary"}),
}
BOX = "10.05,0,10.25,0.1"
TOWN = shapely.box(10.05, 0, 10.25, 0.1)


@pytest.fixture
def server():
    with serving(NODES, WAYS) as server:
        yield server


@pytest.fixture
def download(server, tmp_path):
    return lambda **options: read_network(**server.options(tmp_path) | options)


def match(name, kind, shape):
    return {"display_name": name, "class": kind, "geojson": shape.__geo_interface__}


@pytest.mark.slow
def test_a_way_ends_just_beyond_the_box_and_keeps_its_text(server, download):
    network = download(bbox=BOX)
    assert set(network.arcs["from_node"]) == {"1", "3"}
    assert set(network.arcs["name"]) == {NAME}
    assert not network.notes.inputs
    assert not [note for note in network.notes.entries if "download.osm" in note.text]
    assert server.agents == {f"rcep-geo/{__version__}"}


@pytest.mark.slow
def test_each_piece_has_its_own_tries_and_a_second_run_resumes(server, download):
    server.script = ["limited", "limited", "well"] * 4 + ["refused"]
    with pytest.raises(InputError, match="403"):
        download(bbox="10,0,11,1")
    server.requests.clear()
    assert set(download(bbox="10,0,11,1").arcs["from_node"]) == {"1", "9"}
    assert len(server.requests) == 9 - 4


@pytest.mark.slow
def test_the_sea_between_islands_is_not_asked_for(server, download):
    islands = shapely.MultiPolygon(
        [TOWN, shapely.box(19.8, 6, 20, 6.1), shapely.box(10, 6, 10.1, 6.1)]
    )
    server.matches = [match("Isles", "boundary", islands)]
    download(place="Isles")
    assert server.requests == ["/search", *["/interpreter"] * 3]


def test_a_hospital_is_not_taken_for_a_town(server, download):
    server.matches = [match("Town", "place", TOWN.centroid), match("Hospital", "amenity", TOWN)]
    with pytest.raises(InputError, match=r"Town has no outline.*--bbox"):
        download(place="Town")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("matches", "warning"),
    [
        (
            [match("Town", "place", TOWN.centroid), match("County", "boundary", TOWN)],
            "the roads are those of County",
        ),
        ([match("Campus", "amenity", TOWN)], "Campus, which is not a town"),
    ],
)
def test_a_doubtful_place_is_warned_of(server, download, matches, warning):
    server.matches = matches
    assert warning in " ".join(download(place="Town").notes.warnings)


@pytest.mark.slow
def test_a_cache_file_that_was_cut_off_is_fetched_again(server, download, tmp_path):
    download(bbox=BOX)
    [kept] = tmp_path.iterdir()
    kept.write_bytes(kept.read_bytes()[:40])
    assert len(download(bbox=BOX).arcs) == 2
    assert len(server.requests) == 2


@pytest.mark.parametrize(("mood", "fault"), [("slow", "gave no answer"), ("cut", "in the middle")])
def test_a_server_that_was_reached_is_not_called_unreachable(
    server, download, monkeypatch, mood, fault
):
    if mood == "slow":
        monkeypatch.setattr(ox.settings, "requests_timeout", 0.1)
    server.script = [mood]
    with pytest.raises(InputError, match=fault):
        download(bbox=BOX)


def test_an_address_may_name_its_endpoint(server, download):
    download(bbox=BOX, overpass_url=f"{server.url}/api/interpreter/")
    assert server.requests == ["/api/interpreter"]
