"""The same traffic, however an agency lays it out, gives the same counts."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from demand_towns import CRS, point
from note_codes import noted

import rcep_geo
from rcep_geo.core.notes import Notes
from rcep_geo.network.matching.road_names import agree
from rcep_geo.options import Options
from rcep_geo.readers.counts.read import read_counts
from rcep_geo.readers.periods import parse_span

SPOTS = {"W": (0, 0), "mid": (300, 0), "near": (310, 2), "J": (600, 0), "E": (1200, 0)}


@pytest.fixture(scope="module")
def network():
    """A main road from W by J to E, and a side road from N to J."""
    places = SPOTS | {"N": (600, 500)}
    ends = ["WJ", "JW", "JE", "EJ", "NJ", "JN"]
    table = gpd.GeoDataFrame(
        {
            "arc_id": ends,
            "from_node": [arc[0] for arc in ends],
            "to_node": [arc[1] for arc in ends],
            "road_class": "primary",
            "capacity_vph": 2000,
            "time_min": 1,
        },
        geometry=[shapely.LineString([point(*places[end]) for end in arc]) for arc in ends],
        crs=CRS,
    )
    return rcep_geo.read_network(table)


@pytest.fixture
def read(network, tmp_path):
    """Read rows with / between them, in which {J} stands for a longitude and a latitude."""
    points = gpd.GeoSeries({name: point(*at) for name, at in SPOTS.items()}, crs=CRS).to_crs(4326)
    spots = {name: f"{spot.x:.6f},{spot.y:.6f}" for name, spot in points.items()}

    def run(text, **options):
        (tmp_path / "c.csv").write_text(text.format(**spots).replace(" / ", "\n"))
        run.notes = Notes()
        counts, run.ratios = read_counts(
            tmp_path / "c.csv", network, Options.parse(options), run.notes
        )
        arcs = [";".join(sorted(cell.split(";"))) for cell in counts["arc_ids"]]
        return sorted(zip(arcs, counts["count_vph"].round(6), strict=True))

    return run


@pytest.mark.parametrize(
    "text",
    [
        "arc_id,time,vol / WJ,6:30,10 / WJ,7:00,400 / WJ,7:30,500 / WJ,8:00,90 / WJ,8:30,70",
        "arc_id,time,volume / WJ,730,200 / WJ,745,200 / WJ,800,250 / WJ,815,250",
        "arc_id,period,volume / WJ,11:40-12:00 PM,300",
        "arc_id,start_time,end_time,volume / WJ,16:00,18:00,1800",
        "arc_id,end_time,volume / WJ,7:30,400 / WJ,8:00,500 / WJ,8:30,90 / WJ,9:00,70",
        "arc_id,hour,count_vph / WJ,7:00,800 / WJ,7:30,1000",
        "arc_id,Yr,M,D,HH,MM,Vol / WJ,2022,3,1,7,0,400 / WJ,2022,3,1,7,30,500",
        "arc_id,Read Time,flow / WJ,3/15/22 4:00 PM,20 / WJ,3/15/22 5:00 PM,900",
        "arc_id,date,hour,vph / WJ,2022-03-01,5 pm,800 / WJ,2022-03-02,1700,1000",
        "arc_id,time,interval,count / WJ,7:00,15,225",
        "arc_id,hourly_vol_07,hourly_vol_08 / WJ,100,900",
        "POINT_X,POINT_Y,dir,count_yr,vph / {mid},E,2009,100 / {mid},E,2019,900",
        "arc_id,hour,vph / WJ,AM,700 / WJ,PM,900",
        "arc_id,total,7:00-8:00AM,11:00-12:00PM / WJ,1000,100,900",
        "arc_id,h_07_00,h_07_30,h_08_00,h_08_30 / WJ,1,2,400,500",
        "arc_id,Mon,Tue,Sat / WJ,800,1000,5",
        "arc_id,2022-03-04,2022-03-05,2022-03-07 / WJ,800,5,1000",
        "arc_id,AADT_2015,AADT_2021,AADT_2095 / WJ,5000,10000,20000",
        "arc_id,date,vph / WJ,15/03/99,100 / WJ,30/12/21,800 / WJ,04/01/22,1000",
        "arc_id,date,vph / WJ,Mon,900 / WJ,Tue,0 / WJ,Wed,0 / WJ,Sunday,100",
        "arc_id,lane,vph / WJ,1,500 / WJ,2,400",
        "arc_id,lane,vph / WJ,0,500 / WJ,1,400",
        "arc_id,lane,vph / WJ,0,900 / WJ,1,500 / WJ,2,400",
        "arc_id,lane,date,vph / WJ,1,Mon,500 / WJ,2,Mon,400 / WJ,1,Tue,500 / WJ,2,Tue,0",
        "arc_id,Lane 1,Lane 2 / WJ,500,400",
        "arc_id,turn,vph / WJ,L,100 / WJ,T,800 / WJ,Peds,40",
        "arc_id,turn,vph / WJ,L,100 / WJ,T,800 / WJ,Total,900",
        "arc_id,vehicle_type,vph / WJ,car,800 / WJ,truck,100 / WJ,bicycle,70",
        "lon,lat,EBL,EBT,EBR / {J},100,800,0",
        "site,lon,lat,dir,lane,vph / a,{mid},E,1,500 / a,{near},E,2,400",
        "site,lon,lat,dir,year,vph / a,{mid},E,2011,500 / a,{near},E,2021,900",
        "GPS Long,GPS Lat,travel_dir,vph / {mid},3,900",
        "arc_id,volume / ,vehicles per day / WJ,10000",
        "arc_id,HGV_AADT,AADT_PCT,traffic / WJ,700,7,10000",
        "arc_id,hour,quarter,volume / WJ,7,1,200 / WJ,7,2,200 / WJ,7,3,250 / WJ,7,4,250",
        "arc_id,hour,interval,volume / WJ,7,0,400 / WJ,7,1,500 / WJ,8,0,4 / WJ,8,1,5",
        "arc_id,hour,min,volume / WJ,7,0,400 / WJ,7,30,500",
        "arc_id,date,hour,quarter,vph / WJ,2022-03-01,7,1,800 / WJ,2022-04-01,7,2,1000",
        "arc_id,year,hour,quarter,volume / WJ,2022,7,1,800 / WJ,2022,7,2,1000",
        "arc_id,slot,volume" + "".join(f" / WJ,{slot},{slot * 900 / 95}" for slot in range(1, 49)),
        "arc_id,start_hour,start_minute,volume / WJ,7,0,400 / WJ,7,30,500",
        "arc_id,hour,AM/PM,vph / WJ,7,AM,900 / WJ,7,PM,100",
        "arc_id,time,vph / WJ,11 AM,100 / WJ,Noon,900",
        "arc_id,time,duration,volume / WJ,7:00,00:15,225",
        "arc_id,time,interval,volume / WJ,7:00,900,225",
        "arc_id,Time Period Ending,volume / WJ,7:29,400 / WJ,7:59,500 / WJ,8:29,9 / WJ,8:59,7",
        "arc_id,timestamp,volume / WJ,202203010700,400 / WJ,20220301T073000,500",
        "arc_id,timestamp,volume / WJ,01MAR2022:07:00:00,400 / WJ,01MAR2022:07:30:00,500",
        "arc_id,date,vph / WJ,03/07/2024,800 / WJ,03/08/2024,1000 / WJ,03/09/2024,5",
        "arc_id,date,vph / WJ,07/03/2024,800 / WJ,08/03/2024,1000 / WJ,09/03/2024,5",
        "arc_id,date,weekday,vph / WJ,05/03/2024,Tue,900 / WJ,06/04/2024,Sat,5",
        "arc_id,dow,vph / WJ,We,900 / WJ,Sa,5 / WJ,Su,5",
        "arc_id,Wochentag,vph / WJ,Dienstag,900 / WJ,Samstag,5",
        "arc_id,day_type,vph / WJ,WD,900 / WJ,WE,5",
        "arc_id,day_type,vph / WJ,Weekday,900 / WJ,Public holiday,5",
        "arc_id,date,vph / WJ,05/03/14,5 / WJ,05/03/24,900",
        "arc_id,class,vph / WJ,Cars,800 / WJ,Trucks,100",
        "lon,lat,heading,vph / {mid},E,900",
        *(
            f"lon,lat,dir,vph / {{mid}},{word},900"
            for word in ("Ost", "Este", "To East", "EASTBND")
        ),
    ],
)
def test_every_layout_gives_the_same_count(read, text):
    header, *rows = text.split(" / ")
    assert read(text) == [("WJ", 900)]
    if "per day" not in text:
        assert read(" / ".join([header, *reversed(rows)])) == [("WJ", 900)]


@pytest.mark.parametrize(
    "word",
    ["E-W", "WB & EB", "Both directions", "two-way", "West/East", "EB/WB combined", "2-way total"],
)
def test_words_for_both_directions(read, word):
    assert read(f"lon,lat,direction,vph / {{mid}},{word},900") == [("JW;WJ", 900)]


def test_two_directions_that_name_no_heading_are_summed(read):
    text = "lon,lat,direction,vph / {mid},Inbound,500 / {mid},Outbound,400"
    assert read(text) == [("JW;WJ", 900)]
    with pytest.raises(rcep_geo.InputError, match="direction 'Inbound'"):
        read(text + " / {E},Inbound,5")


@pytest.mark.parametrize("header", ["cardinal_direction_name", "Richtung", "flow_dir"])
def test_a_direction_is_found_by_its_cells(read, header):
    text = f"lon,lat,{header},vph / {{mid}},West,400 / {{mid}},East,500"
    assert read(text) == [("JW", 400), ("WJ", 500)]


def test_opposite_codes_are_the_fhwas(read):
    assert read("lon,lat,dir,vph / {mid},7,400 / {mid},3,500") == [("JW", 400), ("WJ", 500)]


def test_ahead_goes_with_the_postmiles(read):
    text = "lon,lat,route,milepost,back_aadt,ahead_aadt"
    text += " / {J},5,2,1000,2000 / {W},5,3,2000, / {E},5,1,,1000"
    assert read(text) == [("EJ;JE", 90), ("JW;WJ", 180)]


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("WJ,2022-03-05,100", "weekend_counts"),
        ("WJ,2022-03-02,0", "dead_counter"),
        ("WJ,2012-03-01,100", "superseded_counts"),
    ],
)
def test_what_is_left_out_is_noted(read, rows, code):
    assert read(f"arc_id,date,vph / WJ,2022-03-01,900 / {rows}") == [("WJ", 900)]
    assert noted(read.notes, code)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("arc_id,date,vph / WJ,03/05/2024,900 / WJ,04/06/2024,500", "count_dates_unclear"),
        ("arc_id,day_of_week,vph / WJ,3,900 / WJ,7,500", "count_dates_unclear"),
        ("arc_id,date,vph / WJ,241011,900 / WJ,241012,500", "count_dates_unclear"),
        ("arc_id,date,vph / WJ,2022-03-05,900", "weekend_only"),
        ("arc_id,hour,vph / WJ,7:00,900 / WJ,7:15,500", "count_bins_as_rates"),
        ("arc_id,aadt / WJ,9500 / JW,8000 / JE,14", "count_nearly_empty"),
        ("arc_id,aadt_xyz / WJ,9500", "count_column_doubted"),
    ],
)
def test_what_is_in_doubt_is_warned_of(read, text, code):
    read(text)
    assert noted(read.notes, code)[0] in read.notes.warnings


def test_hours_are_not_days(read):
    rows = [f"WJ,2022-03-0{day} {hour}:00,{hour * day}" for day in (1, 3) for hour in range(24)]
    assert read(" / ".join(["arc_id,date,volume", *rows])) == [("WJ", 46)]
    assert read.ratios == (0.5, 1.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arc_id,aadt / WJ,950 / JW,800 / JE,12.000", "row 4.*thousands"),
        ("arc_id,aadt / WJ,12 / JW,9", "row 2.*thousands"),
        ("arc_id,aadt / WJ,9500 / JW,8000 / JE,14.2", "row 4.*14.2 vehicles a day"),
        ("arc_id,vph / WJ,950 / JW,800 / JE,1.250", "row 4.*thousands"),
        ("lon,lat,approach,turn,vph / {J},North,L,90", "which way its traffic heads"),
        ("lon,lat,dir_code,vph / {J},1,90 / {J},2,80", "direction '1' is not understood"),
        ("arc_id,vph / WJ,99999", "too many"),
        ("arc_id,aadt_trucks / WJ,900", "--count-field"),
        ("arc_id,peak % / WJ,9", "--count-field"),
        ("arc_id,aadt_xyz,volume_2way / WJ,900,9000", "--count-field"),
        ("arc_id,aadt / ,veh/h / WJ,900", "against its name"),
        ("lon,lat,ahead_aadt / {J},9000", "which way is ahead"),
    ],
)
def test_what_is_no_count_is_refused(read, text, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        read(text)


def test_route_numbers():
    pairs = [("IH0010", "I 10"), ("SR-099", "CA 99"), ("US Highway 1", "US 1"), ("Rte 9", "NY 9")]
    assert [agree(said, None, ref) for said, ref in pairs] == [1] * 4
    assert agree("IH0010", None, "TX 10") == -2


@pytest.mark.parametrize(
    ("text", "span"),
    [("11-12 PM", (11, 12)), ("11:00-12:00AM", (23, 24)), ("0700-0714", (7, 7.25))],
)
def test_spans(text, span):
    assert parse_span(text) == span


def test_a_frame_of_timestamps(network):
    stamps = pd.date_range("2022-03-01 07:00", periods=12, freq="5min", tz="America/Denver")
    table = pd.DataFrame({"arc_id": "WJ", "timestamp": stamps, "volume": 75})
    assert read_counts(table, network, Options.parse({}), Notes())[0]["count_vph"].tolist() == [900]
