import re
from pathlib import Path

import pandas as pd
import pytest
from command import run, summary_of
from matplotlib.figure import Figure
from report_town import NASTY, codes, solved, text_of, town, trips, with_rules, words
from small_plan import edit

import rcep_geo
from rcep_geo.core.statements import select
from rcep_geo.output.qgis.legends import GRADES


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def plan():
    """With no programme, the page is about the robust plan."""
    return solved(equilibrium=False, rank=1)


@pytest.fixture(scope="module")
def written(plan, tmp_path_factory):
    return plan.to_geopackage(tmp_path_factory.mktemp("town") / "town.gpkg").read_bytes()


@pytest.fixture
def stored(written):
    Path("town.gpkg").write_bytes(written)
    return "town.gpkg"


@pytest.mark.slow
def test_the_words_and_figures_agree_with_a_hand_calculation(plan):
    # Worst case, in minutes: robust 90×12 + 10×30 = 1380; deterministic and nothing 50×12 + 50×30
    # = 2100. Nominal: robust and nothing 50×6 + 50×12 = 900; deterministic 90×6 + 10×12 = 660.
    text = words(plan)
    assert "The robust plan adds 1.2 lane-km in 1 project for 40, the whole budget." in text
    assert "12 vehicle-hours (34.3%)" in text
    assert {"beats_do_nothing", "beats_deterministic"} <= codes(plan.summary)
    assert "On a nominal day it loses 4 vehicle-hours, or 36.4%." in text
    assert "Worst case: vehicle-hours 23 35 35" in text
    assert "Nominal: vehicle-hours 15 11 15" in text
    assert "Lane-km added 1.2 0.8 0" in text
    assert "penalty" not in select(plan.summary, "beats_do_nothing")[0]["text"]
    assert "bpr" not in text.split("Assumptions Of")[0]
    bars = re.findall(
        r'class="travel" style="width: ([\d.]+)%', Path("report.html").read_text("utf-8")
    )
    assert [float(bar) * 0.35 for bar in bars] == pytest.approx([23, 35, 35, 15, 11, 15], abs=0.01)


@pytest.mark.slow
def test_the_file_alone_gives_the_same_page(plan, stored):
    summary = summary_of("report", stored)
    assert (summary["output"], summary["plans"]) == ("town.html", plan.summary["plans"])
    assert Path("town.html").read_bytes() == plan.to_report("direct.html").read_bytes()


def test_names_and_titles_stay_text(plan):
    page = plan.to_report("a.html", title="</title><img src=x>").read_text("utf-8")
    assert (page.count("<script"), page.count("<img")) == (1, 0)
    assert NASTY in text_of("a.html")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "options", "expected", "figures"),
    [
        (100, {"budget": 0}, {"builds_nothing"}, []),
        (100, {"budget": 1}, {"barely_beats_deterministic"}, ["only 0.3"]),
        (100, {"budget": 500}, {"builds", "next_million"}, ["budget of 500", "save nothing"]),
        (100, {"gamma": 0}, {"same_as_deterministic"}, []),
        (100, {"no_compare": True}, {"not_compared"}, ["vehicle-hours 23 Worst", "(--rank)"]),
        # 40 trips cost 12 minutes in place of 6 + 60, so the penalty avoided exceeds the saving.
        (150, {}, {"beats_do_nothing", "trips_unserved"}, ["All of", "40 trips", "10 trips"]),
        # 10 trips avoid 600 minutes of penalty, of 10 × (66 − 12) + 30 × (30 − 12) = 1080 saved.
        (110, {}, {"beats_do_nothing"}, ["56%", "10 trips"]),
        (
            130,
            {"strict": True, "rank": 1},
            {"overloads_do_nothing"},
            ["no figure", "40 50 essential"],
        ),
        (100, {"whole_lanes": True, "budget": 60}, {"builds"}, ["1.5 lane-km"]),
    ],
)
def test_the_words_are_honest(count, options, expected, figures):
    plan = solved(demand=trips(count), **options)
    assert expected <= codes(plan.summary)
    text = words(plan)
    assert [figure for figure in figures if figure not in text] == []


@pytest.mark.slow
def test_a_solve_that_was_cut_short_says_so_with_its_gap(stored):
    edit(
        stored,
        "UPDATE rcep_geo_record SET value = json_set(value, '$.status', 'time_limit', '$.gap', "
        "0.125, '$.r_wc', NULL, '$.plans.deterministic.worst_case.cost', NULL, "
        "'$.plans.deterministic.worst_case.unserved', NULL) WHERE key = 'summary'",
    )
    summary = summary_of("report", stored)
    assert {"cut_short", "unscored_deterministic"} <= codes(summary)
    idle, cost = (summary["plans"][name]["worst_case"]["cost"] for name in ("do_nothing", "robust"))
    assert f"{0.125 * cost / (idle - cost):.2%} of the plan's saving" in text_of("town.html")


@pytest.mark.slow
@pytest.mark.parametrize(("peaks", "phrase"), [("worst", "costliest of 2"), ("total", "sum of 2")])
def test_several_peaks_are_named(peaks, phrase):
    assert f"{phrase} peak hours" in words(solved(demand=[trips(100), trips(60)], peaks=peaks))


def test_a_project_is_worth_what_is_lost_without_it(plan):
    # Without it 2100 minutes, against 1380; 12 hours × 20 × 500 a year. Ten more vph save 18 each.
    text = words(plan)
    assert f"{NASTY}, eastbound, at Quick Road: costs 40 and saves 12 vehicle-hours in" in text
    assert f"1 {NASTY} eastbound, at Quick Road 1,500 0.80 40 50 12 " in text
    assert "a further 3 vehicle-hours in the model's worst case" in text
    assert "The model's are for the worst case, and include the penalty of 60" in text


@pytest.mark.slow
def test_an_estimate_is_marked(plan):
    text = words(rcep_geo.evaluate(plan, added_vph=[0, 30, 0], rank=0))
    assert re.search(r"1,500 0.60 30 50 ≈ [\d.]+ All 1,500 30", text)
    assert "≈ marks a quick estimate" in text


@pytest.mark.slow
def test_the_citys_candidates_and_protected_areas_are_shown():
    plan = with_rules(rank=2)
    text = words(plan)
    assert (
        f"{NASTY} New road Optional Built, number 1 30 Promise Widening Committed Built, number 2 "
        "5 Tunnel New road Optional Not built 900 Viaduct New road Forbidden Not built 1"
    ) in text
    assert "nothing may be built there: <b>Park." in text
    assert "Promise the city's candidate " in text
    assert "1,000 0.20 5 5 no saving shown" in text
    assert "Promise: costs" not in text
    (axes,) = plan.plot().axes
    assert "2. Promise · 5" in [label.get_text() for label in axes.texts]
    key = {label.get_text() for label in axes.get_legend().texts}
    assert key > {"Protected area", "Candidate, not built", "Forbidden"}


@pytest.mark.slow
def test_candidates_survive_the_file_and_have_no_outcome_once_it_is_edited():
    plan = with_rules()
    plan.to_geopackage("rules.gpkg")
    summary_of("report", "rules.gpkg")
    assert text_of("rules.html") == words(plan)
    edit("rules.gpkg", "UPDATE arcs SET added_vph = 50 WHERE name = 'Tunnel'")
    summary_of("report", "rules.gpkg", "--overwrite")
    assert "the spending may be far off" in text_of("rules.html")
    assert "Tunnel New road Optional 900" in text_of("rules.html")


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("statement", "what"),
    [
        ("UPDATE candidates SET status = 'forbidden'", "(candidates)"),
        ("DELETE FROM protected", "(protected areas)"),
        ("UPDATE demand SET origin = destination", "(the ends of trips)"),
    ],
)
def test_other_rules_or_trip_ends_outdate_the_scores(statement, what):
    edit(with_rules().to_geopackage("rules.gpkg"), statement)
    summary = summary_of("report", "rules.gpkg")
    assert what in summary["warnings"][-1]
    assert list(summary["plans"]) == ["edited"]


@pytest.mark.slow
def test_an_evaluated_plan_is_not_called_the_best(plan):
    scored = rcep_geo.evaluate(plan, added_vph=[30, 10, 0.01])
    text = words(scored)
    # 60×12 + 40×30 = 1920 minutes, against 1380.
    assert "9 vehicle-hours" in select(scored.summary, "loses_to_original")[0]["text"]
    assert "for 40, which is 0.01 over the budget of 40." in text
    assert "breach" in codes(scored.summary)
    assert "scored, not optimised" in text
    assert not re.search("model's best|robust plan|One more million", text)


@pytest.mark.slow
def test_a_network_without_geometry_or_lanes_has_a_report_but_no_map():
    plan = solved(
        pd.DataFrame(town().drop(columns=["geometry", "name", "lanes", "length_m"])), rank=1
    )
    text = words(plan)
    assert "no geometry, so there is no map" in text
    assert "Unnamed road arc 2 40 40 12" in text
    with pytest.raises(rcep_geo.InputError, match="no geometry"):
        plan.plot()


@pytest.mark.slow
def test_an_expansion_that_cannot_be_drawn_is_owned_up_to():
    arcs = town()
    arcs.loc[1, "geometry"] = None
    plan = solved(arcs, equilibrium=False)
    assert "Not drawn, for lack of geometry: 1 arc of the robust plan" in words(plan)
    assert "Not drawn" in plan.plot().axes[0].get_xlabel()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "what", "spent"),
    [
        ("UPDATE arcs SET added_vph = 75 WHERE arc_id = 2", "added_vph", 75),
        ("UPDATE expansions SET added_lanes = 1", "added_vph", 50),
        ("DELETE FROM expansions", "added_vph", 0),
        ("UPDATE arcs SET lanes = 2 WHERE arc_id = 1", "lanes", 40),
        ("DELETE FROM arcs WHERE arc_id = 3", "rows of arcs", 40),
        ("UPDATE demand SET trips = 120", "trips", 40),
    ],
)
def test_an_edited_plan_is_reported_without_its_old_scores(stored, statement, what, spent):
    edit(stored, statement)
    summary = summary_of("report", stored)
    unscored = {"cost": None, "unserved": None}
    assert summary["plans"] == {
        "edited": {"spent": pytest.approx(spent), "worst_case": unscored, "nominal": unscored}
    }
    assert what in summary["warnings"][-1]
    assert "edited" in codes(summary)
    assert not re.search("vehicle-hours|Carries|proven", Path("town.html").read_text("utf-8"))


@pytest.mark.slow
def test_a_file_that_lost_a_project_lists_its_streets(stored):
    edit(stored, "DELETE FROM projects")
    assert "lost rows" in summary_of("report", stored)["warnings"][-1]
    assert f"1 {NASTY} 1 40 0.80 1.20 40" in text_of("town.html")


@pytest.mark.slow
def test_renaming_outdates_nothing(stored):
    edit(stored, "UPDATE expansions SET name = 'Sure'", "UPDATE projects SET name = 'Sure Road'")
    assert run("report", stored).code == 0
    assert "1 Sure Road" in text_of("town.html")
    assert "Worst case: vehicle-hours 23" in text_of("town.html")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name the GeoPackage"),
        (["lost.gpkg"], "There is no file lost.gpkg"),
        (["old.html"], "is not a GeoPackage from rcep-geo"),
        (["town.gpkg", "-o", "town.gpkg", "--overwrite"], "is an input"),
        (["town.gpkg", "-o", "a.pdf"], "must end in .html"),
        (["town.gpkg", "-o", "no/a.html"], "There is no folder"),
        (["town.gpkg", "-o", "."], "is a folder"),
        (["town.gpkg", "-o", "old.html"], "--overwrite"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(stored, arguments, message):
    Path("old.html").write_text("old")
    result = run("report", *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert sorted(path.name for path in Path().iterdir()) == ["old.html", stored]
    assert Path("old.html").read_text() == "old"


@pytest.mark.slow
def test_a_prepared_network_is_refused_with_the_next_step():
    rcep_geo.prepare(town(), trips(), output="network.gpkg")
    result = run("report", "network.gpkg")
    assert result.code == 2
    assert "rcep-geo plan network.gpkg --budget" in result.err


def test_the_static_map_draws_the_widened_road_in_the_networks_coordinates(plan):
    figure = plan.plot()
    (axes,) = figure.axes
    (drawn,) = (lines for lines in axes.collections if lines.get_label() == "About 1 lane added")
    assert drawn.get_segments()[0].tolist() == [list(xy) for xy in town().geometry[1].coords]
    assert drawn.get_color()[0][:3] * 255 == pytest.approx(list(bytes.fromhex(GRADES[2][0][1:])))
    (bar,), (west, east) = axes.lines, axes.get_xlim()
    assert axes.texts[0].get_text() == "200 m"
    assert (bar.get_xdata()[1] - bar.get_xdata()[0]) * (east - west) == pytest.approx(200, rel=1e-3)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_static_map_goes_on_given_axes():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert solved(town().to_crs(4326), budget=0, equilibrium=False).plot(right) is figure
    assert right.get_title("left") == "Robust plan: nothing is built"
    assert right.get_aspect() == pytest.approx(2**0.5, rel=0.01)  # The town is at 45° north.
    assert not left.collections
