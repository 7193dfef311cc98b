"""The pages, in a real Chromium."""

import re
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from piperig.simulator import Simulation
from tests.web.service import (
    DAY,
    MARKUP,
    PATIENCE,
    QUICK_BENCH,
    SPREADSHEET,
    START,
    eventually,
    serving,
)

expect.set_options(timeout=1000 * PATIENCE)


class Lab:
    """A simulated bench, and a service on it that can be stopped and started on the same port."""

    def __init__(self, bench, folder):
        self.bench, self.running = bench, ExitStack()
        self._arguments = (bench.write_rig(folder), "--db", folder / "rig.db")
        self.start(port=0)

    def start(self, port):
        self.service = self.running.enter_context(serving(*self._arguments, port=port))


@pytest.fixture(scope="module")
def browser(program):
    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    with Simulation("bench", changes={**QUICK_BENCH, "name": MARKUP}) as bench:
        lab = Lab(bench, tmp_path_factory.mktemp("lab"))
        with lab.running:
            yield lab


@pytest.fixture
def page(browser, lab):
    """Fails the test if a script throws, or if anything is asked of another server."""
    page = browser.new_page(base_url=lab.service.url)
    page.set_default_timeout(1000 * PATIENCE)
    errors, addresses = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: addresses.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert all(address.startswith((lab.service.url, "data:", "blob:")) for address in addresses)


def test_a_sweep_draws_its_points_and_leads_to_its_report(page):
    page.goto("/")
    expect(page.locator("[data-channel=temperature]")).to_contain_text(re.compile(r"good.*1\d\.\d"))
    page.get_by_label("Steps").fill("30, 60, 90")
    page.get_by_label("Averaging time").fill("1 s")
    page.get_by_text("Start sweep").click()
    expect(page.locator("#experiment")).to_contain_text("finished with 3 of 3")
    expect(page.locator("#points tbody tr")).to_have_count(3)
    for chart in ("system", "moody"):
        assert page.eval_on_selector(f"#{chart}-chart", "c => c.data.at(-2).x.length") == 3
    page.get_by_text("See the fits").click()
    report = page.frame_locator("#report iframe")
    expect(report.locator("table").first).to_contain_text(re.compile(r"Exponent n1\.[89]"))
    with page.expect_download() as download:
        page.get_by_text("points.csv").click()
    assert "flow" in download.value.path().read_text(encoding="utf-8-sig")


def test_stop_is_one_click_away_on_any_page_of_a_phone(page, lab):
    page.set_viewport_size({"width": 390, "height": 700})
    lab.service.post("/api/sweep", steps=[50], hold="1 h")
    eventually(lambda: lab.bench.output("dac.ch1") > 0.01)
    for path in ("/", "/runs", "/upload", "/fouling"):
        page.goto(path)
        page.evaluate("scrollTo(0, document.body.scrollHeight)")
        expect(page.locator("#stop")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.locator("#stop").click()
    expect(page.locator("#message")).to_contain_text("safe value")
    assert lab.bench.output("dac.ch1") == pytest.approx(0.004)


def test_stop_waits_neither_for_the_charts_nor_for_reports(page):
    page.route(re.compile(r"plotly|/report$"), lambda _: None)  # never answered
    page.goto("/fouling", wait_until="commit")
    expect(page.locator("#rig-name")).to_have_text(MARKUP)
    page.locator("#stop").click()
    expect(page.locator("#message")).to_contain_text("safe value")
    with page.expect_request("**/1/report"):
        page.goto("/runs#1")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/1/report")):
        page.evaluate("location.hash = 2")  # which frees the first report's connection


def test_an_upload_is_confirmed_and_reported(page):
    page.goto("/upload")
    file = {"name": "měření.csv", "mimeType": "text/csv", "buffer": SPREADSHEET}
    page.locator("#file").set_input_files(file)
    expect(page.get_by_label("Role of column 1")).to_have_value("flow")
    page.get_by_label("Role of column 2").select_option("dp")
    page.get_by_label("Unit of column 2").fill("kPa")
    page.get_by_label("Bore").fill("25 mm")
    page.get_by_label("Length between the taps").fill("7 m")
    page.get_by_text("Make the report").click()
    report = page.frame_locator("#report iframe")
    expect(report.locator("table").first).to_contain_text(re.compile(r"Exponent n1\.7[45]"))
    expect(report.locator("img")).to_have_count(2)


def test_users_text_stays_text(page):
    page.goto("/")
    page.get_by_label("Note").fill(MARKUP)
    page.get_by_text("Add note").click()
    expect(page.locator("#message")).to_have_text("Note added.")
    page.goto("/runs")
    expect(page.locator("#notes")).to_contain_text(MARKUP)
    expect(page.locator("#rig-name")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0


def test_a_stale_value_looks_stale_and_the_page_recovers(page, lab):
    page.goto("/")
    tile = page.locator("[data-channel=flow]")
    expect(tile.locator(".badge")).to_have_text("good")
    lab.running.close()
    expect(tile).to_have_class("tile stale")
    expect(page.locator("#alarm")).to_contain_text("not answering")
    lab.start(httpx.URL(lab.service.url).port)
    expect(tile).to_have_class("tile")
    expect(page.locator("#alarm")).to_be_hidden()


def test_a_viewer_signs_in_opens_a_sections_fouling_and_zooms_its_history(browser, fouled_database):
    token = "view-0123456789abcdef"
    with serving("--db", fouled_database, "--view-token", token) as service:
        page = browser.new_page(base_url=service.url)
        page.set_default_timeout(1000 * PATIENCE)
        page.goto("/fouling")
        page.get_by_label("token").fill(token)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("link", name="Fouling").click()
        chart = page.locator("#history .nsewdrag")
        expect(page.locator("#resolution")).to_contain_text("Mean")
        page.get_by_text("Details").wait_for()  # after which nothing moves the chart
        chart.scroll_into_view_if_needed()
        box = chart.bounding_box()
        middle = box["y"] + box["height"] / 2
        with page.expect_response("**/api/history*start=*") as zoomed:
            page.mouse.move(box["x"] + 0.5 * box["width"], middle)
            page.mouse.down()
            page.mouse.move(box["x"] + 0.75 * box["width"], middle, steps=3)
            page.mouse.up()
        span = [zoomed.value.json()[end] for end in ("start", "end")]
        assert span == pytest.approx([START + 100 * DAY, START + 150 * DAY], abs=DAY, rel=0)
        page.get_by_text("Details").click()
        expect(page.frame_locator("#report iframe").locator("body")).to_contain_text("is fouling")
        page.close()
