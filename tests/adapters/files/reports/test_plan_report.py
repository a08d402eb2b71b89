import csv
import io
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from adapters.files.reports.charts import Point, Series, bar_chart, line_chart, ticks
from adapters.files.reports.gantt import plan_csv
from adapters.files.reports.output import check_target, write_file
from adapters.files.reports.plan_report import plan_report
from adapters.files.reports.spreadsheet import csv_text
from controller.errors import InputError
from controller.planning.result import FleetPoint
from shopfleet.planning import plan, read_batch
from tests.support.batches import two_jobs
from tests.support.needs import program

MARKUP = '<img src=x onerror="alert(1)">'


def test_the_csv_lists_every_operation_and_leg():
    rows = list(csv.reader(io.StringIO(plan_csv(plan(two_jobs(), iterations=50_000)))))
    assert [" ".join(filter(None, row)) for row in rows[1:]] == [
        "vehicle 0 loaded 0 LU M1 0 2",
        "M1 operation 0 0 2 7",
        "vehicle 0 empty 1 M1 LU 2 4",
        "vehicle 0 loaded 1 LU M2 4 7",
        "M2 operation 1 0 7 13",
        "vehicle 0 empty 0 M2 M1 7 9",
        "vehicle 0 loaded 0 M1 M2 9 11",
        "M2 operation 0 1 13 15",
    ]


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    assert csv_text(["a"], [["=1+1", " @x", "-5", -5, None]]) == "\ufeffa\r\n'=1+1,' @x,'-5,-5,\r\n"


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(0, 10, [0, 2, 4, 6, 8, 10]), (62, 88.5, [60, 65, 70, 75, 80, 85, 90])]
)
def test_ticks_are_round_and_enclose_the_range(low, high, expected):
    assert ticks(low, high) == expected


def test_charts_cope_with_one_point_and_keep_names_as_text():
    series = [Series(MARKUP, [Point(0, 0)]), Series("b", [Point(0, 0, 0, 0)])]
    for chart in (line_chart(series, MARKUP, "y"), bar_chart(series, [MARKUP], "x", "y")):
        assert "<img" not in chart and "&lt;img" in chart and "nan" not in chart


def test_an_output_never_replaces_an_input(tmp_path):
    source = tmp_path / "orders.csv"
    write_file(source, "product")
    for target in (source, tmp_path, tmp_path / "absent" / "a.csv"):
        with pytest.raises(InputError):
            check_target(target, [source])
    assert [path.name for path in tmp_path.iterdir()] == ["orders.csv"]


def test_the_report_in_a_browser(tmp_path):
    result = plan(replace(read_batch("grid-shop"), name=MARKUP), iterations=50_000)
    curve = (FleetPoint(1, (200, 210)), FleetPoint(2, (100, 104)), FleetPoint(3, (101, 101)))
    write_file(path := tmp_path / "plan.html", plan_report(replace(result, fleet_curve=curve)))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        heard = []
        page.on("console", lambda message: heard.append(message.text))
        page.on("pageerror", lambda error: heard.append(str(error)))
        page.on("request", lambda request: heard.append(request.url))
        page.goto(path.as_uri())
        assert page.inner_text("h1") == f"Plan for {MARKUP}"
        assert page.locator("h2").all_inner_texts() == ["Schedule", "Routes", "Fleet size", "Convergence"]
        assert "A fleet of 2 is enough" in page.inner_text("main")
        vehicle = page.locator("#floor .vehicle").nth(result.schedule.trips[0].vehicle)
        before = vehicle.get_attribute("style")
        page.fill("#time", str(result.schedule.trips[0].end))
        assert vehicle.get_attribute("style") != before
        page.locator(".gantt g[data-job='2']").first.dispatch_event("pointerover")
        assert page.locator(".traced").count() == page.locator(".gantt g[data-job='2']").count()
    assert heard == [path.as_uri()]
