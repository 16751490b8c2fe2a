"""The report in headless Chromium. Every test also fails on a console error or any request."""

import os
import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from command import summary_of
from playwright.sync_api import expect, sync_playwright
from report_town import NASTY, solved, swept, town, with_programme, with_rules
from small_plan import small_plan, with_junctions

import rcep_geo
from rcep_geo.output.report.page import write_report
from rcep_geo.stored.read import read_contents

pytestmark = pytest.mark.slow

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
MIDDLE = """path => {
    const point = path.getPointAtLength(path.getTotalLength() / 2);
    const {x, y} = new DOMPoint(point.x, point.y).matrixTransform(path.getScreenCTM());
    return [x, y];
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    faults, pages = [], []

    def visit(path, **options):
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda asked: asked.url == path.as_uri() or faults.append(asked.url))
        page.goto(path.as_uri())
        if page.locator(".map").count():
            page.locator(".map").scroll_into_view_if_needed()
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return solved(equilibrium=False).to_report(tmp_path_factory.mktemp("town") / "town.html")


@pytest.fixture(scope="module")
def city(demo, tmp_path_factory):
    path = tmp_path_factory.mktemp("city") / "demo.html"
    summary_of("report", demo[0], "-o", path)
    return path


def widened(page):
    return page.locator(".view.shown .mark").last.evaluate(MIDDLE)


def span(page):
    return float(page.locator(".map svg").get_attribute("viewBox").split()[2])


def test_hover_shows_a_street_named_script_as_text(visit, small):
    page = visit(small)
    x, y = widened(page)
    page.mouse.move(x, y + 5)
    expect(page.locator(".tip")).to_be_visible()
    assert page.locator(".tip b").text_content() == f"{NASTY}, eastbound, at Quick Road"
    assert "Eastbound, 1,500 m (arc 2)\nAdds 40 veh/h (0.8 lane) to 50" in page.inner_text(".tip")
    assert page.locator("tr[data-rank] bdi").first.text_content() == NASTY
    assert (page.title(), page.locator("script").count()) == ("Which roads to widen", 1)
    page.mouse.move(x, y + 40)
    expect(page.locator(".tip")).to_be_hidden()
    page.get_by_role("button", name="Deterministic plan").click()
    page.mouse.move(*widened(page))
    expect(page.locator(".tip b")).to_have_text("Quick Road")


def test_each_row_leads_to_its_own_view_of_the_map(visit, tmp_path):
    page = visit(with_programme().to_report(tmp_path / "programme.html"))
    expect(page.locator(".shown .number text")).to_have_text(["1", "2"])
    page.locator("#shortfall tr[data-rank] button").first.click()
    expect(page.locator(".view.shown")).to_have_attribute("data-view", "robust")
    expect(page.locator(".shown .number")).to_have_count(0)
    page.locator("#left_out tr[data-rank] button").click()
    expect(page.locator(".view.shown")).to_have_attribute("data-view", "programme")
    page.mouse.move(*page.locator(".shown .mark[data-ranks='3']").evaluate(MIDDLE))
    expect(page.locator(".tip b")).to_contain_text(f"3. {NASTY}")


def test_the_mouse_pans_and_zooms_about_the_pointer(visit, small):
    page = visit(small)
    (x, y), opening = widened(page), span(page)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 30, steps=3)
    page.mouse.up()
    assert widened(page) == pytest.approx([x + 60, y + 30], abs=1)
    before = page.locator(".map svg").get_attribute("viewBox")
    page.mouse.wheel(0, -200)
    expect(page.locator(".map svg")).not_to_have_attribute("viewBox", before)
    assert span(page) < 0.6 * opening
    assert widened(page) == pytest.approx([x + 60, y + 30], abs=2)
    page.get_by_role("button", name="Reset").click()
    assert span(page) == opening


def test_the_keyboard_reaches_everything(visit, small):
    page = visit(small)
    page.locator(".map").focus()
    (x, y), opening = widened(page), span(page)
    page.keyboard.press("ArrowRight")
    assert widened(page) == pytest.approx([x - 80, y], abs=1)
    page.keyboard.press("+")
    assert span(page) == pytest.approx(opening / 1.6)
    page.keyboard.press("n")
    expect(page.get_by_role("status")).to_contain_text("Costs 40")
    page.keyboard.press("Escape")
    expect(page.locator(".tip")).to_be_hidden()


def test_a_phone_taps_and_pinches_and_never_scrolls_sideways(visit, city):
    page = visit(city, **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.touchscreen.tap(*widened(page))
    expect(page.locator(".tip")).to_be_visible()
    box, opening = page.locator(".map").bounding_box(), span(page)
    fingers = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
        points = [{"x": 180 + side * apart, "y": box["y"] + 150} for side in (-1, 1) if apart]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert span(page) == pytest.approx(opening / 3, rel=0.05)


@pytest.mark.parametrize("printing", [False, True])
def test_the_scale_bar_is_true(visit, small, printing):
    page = visit(small)
    if printing:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
    kilometre = page.locator(".view.shown .mark").evaluate(
        "path => path.getBBox().width * path.getScreenCTM().a"
    )
    bar = page.locator(".scale")
    metres = float(bar.inner_text().removesuffix(" m"))
    assert bar.bounding_box()["width"] == pytest.approx(kilometre * metres / 1000, rel=0.01)


def test_the_demo_is_small_credited_and_prints_on_a_few_pages(visit, city):
    assert city.stat().st_size < 3_000_000
    page = visit(city)
    expect(page.locator(".credit")).to_contain_text("© OpenStreetMap contributors")
    opening, street = span(page), page.locator("tr[data-rank='3'] button")
    street.click()
    assert (near := span(page)) < opening / 2
    page.keyboard.press("0")
    page.mouse.move(*page.locator(".view.shown .mark[data-ranks~='3']").last.evaluate(MIDDLE))
    expect(page.locator(".tip")).to_be_visible()
    street.click()
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 8
    assert span(page) == near


def test_candidates_are_on_the_map_and_a_project_named_script_is_text(visit, tmp_path):
    page = visit(with_rules().to_report(tmp_path / "rules.html"))
    expect(page.locator(".protected")).to_be_visible()
    page.mouse.move(*page.locator(".unbuilt[data-name=Tunnel]").evaluate(MIDDLE))
    expect(page.locator(".tip")).to_contain_text("Tunnel")
    expect(page.locator(".tip")).to_contain_text("Left out")
    page.mouse.move(*page.locator(".view.shown .mark[data-ranks='1']").evaluate(MIDDLE))
    expect(page.locator(".tip b")).to_have_text(f"1. {NASTY}")
    expect(page.locator(".shown .number text")).to_have_text(["1", "2"])
    expect(page.locator("#overview")).to_contain_text(NASTY)
    assert (page.title(), page.locator("script").count()) == ("Which roads to widen", 1)


@pytest.mark.parametrize("kind", ["checked", "sweep"])
def test_plots_load_with_a_text_alternative_and_fit_a_phone_and_paper(visit, tmp_path, kind):
    if kind == "sweep":
        result, plots, fact = swept(), 3, "Widened in 2 of 2 runs"
    else:
        result = rcep_geo.evaluate(solved(), added_vph=[0, 60, 0], samples=4, equilibrium=True)
        plots, fact = 1, "Adds 60 veh/h"
    page = visit(result.to_report(tmp_path / "page.html"), **PHONE)
    loaded = page.evaluate("[...document.images].map(img => img.naturalWidth > 0 && !!img.alt)")
    assert loaded == [True] * plots
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    if kind == "checked":
        page.get_by_role("button", name="Evaluated plan", exact=True).click()
        page.locator(".map").scroll_into_view_if_needed()
    page.touchscreen.tap(*widened(page))
    expect(page.locator(".tip")).to_contain_text(fact)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6


def test_the_roads_to_check_have_their_own_key_and_tips(visit, tmp_path):
    page = visit(
        solved(town().assign(assumed="lanes"), equilibrium=False).to_report(
            tmp_path / "guessed.html"
        )
    )
    expect(page.locator(".key.shown")).to_contain_text("lane added")
    page.get_by_role("button", name="Roads to check first").click()
    expect(page.locator(".key.shown")).to_contain_text("of the plan's cost")
    page.mouse.move(*widened(page))
    expect(page.locator(".tip b")).to_have_text(NASTY)
    expect(page.locator(".tip")).to_contain_text("Lanes guessed: 1")


def test_signals_and_turns_show_only_close_up(visit, tmp_path):
    contents = read_contents(solved().to_geopackage(tmp_path / "plan.gpkg"))
    other = with_junctions(small_plan())
    extras = contents.extras | other.extras
    contents = replace(contents, nodes=other.nodes, extras=extras)
    page = visit(write_report(contents, tmp_path / "page.html"), **PHONE)
    signal, ban = (page.locator(f"svg .{name}.edge") for name in ("signal", "banned"))
    page.locator(".map").press("-")
    expect(signal).to_have_css("display", "none")
    expect(ban).to_have_css("display", "none")
    for _ in range(4):
        page.keyboard.press("+")
    expect(signal).to_have_css("display", "inline")
    expect(ban).to_have_css("display", "inline")


def test_the_map_shows_without_scripts(visit, small):
    page = visit(small, java_script_enabled=False)
    expect(page.locator(".view.shown .mark")).to_be_visible()
    expect(page.locator(".controls")).to_be_hidden()


def test_pages_with_nothing_to_draw_load_cleanly(visit, tmp_path):
    page = visit(solved(budget=0, equilibrium=False).to_report(tmp_path / "empty.html"))
    page.locator(".map").press("n")
    expect(page.locator(".tip")).to_be_hidden()
    table = pd.DataFrame(town().drop(columns="geometry"))
    page = visit(solved(table).to_report(tmp_path / "table.html"))
    expect(page.locator("#map")).to_contain_text("no geometry")
