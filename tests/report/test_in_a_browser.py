"""report.html in a real Chromium with no network."""

import os
import shutil

import numpy as np
import pytest

from jvlab.readers.conditions.table import ConditionsTable
from jvlab.report.documents.contents import Contents
from jvlab.report.documents.front import front_of
from jvlab.report.documents.html import write_page
from jvlab.workflows.batch import Job, analyze_paths
from jvlab.workflows.reading import Options
from tests.curves import measured, one_diode

SCRIPT, TEMPLATE = "</script><b>x", "%{y}&lt;$a$"
# Sample, pixel, photocurrent and suns. As text, 9.6 % would sort after 14 %.
CELLS = [
    *((SCRIPT, "A", 0.035, suns) for suns in (0.1, 0.3, 1)),
    (SCRIPT, "B", 0.030, 1),
    (TEMPLATE, "A", 0.020, 1),
]
# Chromium's own calls to its makers are not the page's.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None
    )
    if program is None:
        missing = pytest.fail if os.environ.get("JVLAB_REQUIRE_BROWSER") else pytest.skip
        missing("there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    rows, files = ["file,sample,pixel,irradiance_mW_cm2,area_cm2,<i>recipe"], []
    for number, (sample, pixel, iph, suns) in enumerate(CELLS):
        curve = measured(one_diode(iph * suns), np.arange(-0.1, 0.72, 0.02))
        files.append(folder / f"{'abcde'[number]}.csv")
        points = np.c_[curve.voltage_V, curve.current_A]
        np.savetxt(files[-1], points, delimiter=",", header="V (V),I (A)", comments="")
        rows.append(f"{files[-1].name},{sample},{pixel},{100 * suns},1,<b>{pixel}")
    (folder / "table.csv").write_text("\n".join(rows), "utf-8")
    job = Job(Options({}, table=ConditionsTable.load(folder / "table.csv")))
    with analyze_paths(files, job) as results:
        contents = Contents(results, files)
        write_page(contents, front_of(contents), folder / "report.html")
    return folder / "report.html"


@pytest.fixture
def page(browser, report):
    """It has fetched nothing and met no error by the end of its test."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, offline=True)
    page, requests, errors = context.new_page(), [], []
    page.set_default_timeout(60_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    # A request that the page's own policy blocks is told here.
    page.on("console", lambda said: errors.append(said.text) if said.type == "error" else None)
    page.goto(report.as_uri())
    page.wait_for_selector(".chooser .main-svg")
    yield page
    context.close()
    assert (requests, errors) == ([report.as_uri()], [])


def middle(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def tooltip(page, point):
    page.mouse.move(0, 0)
    page.wait_for_selector(".hovertext", state="detached")
    page.mouse.move(*middle(point))
    return page.wait_for_selector(".hovertext").text_content()


def test_the_report_can_be_explored_offline(page):
    """One test, since a browser and a page take long to open."""
    plots_zoom_hide_and_switch(page)
    tables_sort_and_filter(page)
    names_stay_text(page)


def plots_zoom_hide_and_switch(page):
    figure = page.locator("#front figure").first
    plot, lines = figure.locator(".plot"), figure.locator(".scatterlayer .js-line")
    for part in (plot, page.locator(".tile").first, page.locator("#first-table tbody tr").first):
        box = part.bounding_box()
        assert box["y"] + box["height"] < 768
    assert page.locator("#series ~ details .main-svg").count() == 0  # not until it is unfolded

    def span():
        return np.ptp(plot.evaluate("plot => plot.layout.xaxis.range"))

    whole, (x, y) = span(), middle(plot)
    page.mouse.move(x - 40, y - 40)
    page.mouse.down()
    page.mouse.move(x + 40, y + 40, steps=2)
    page.mouse.up()
    figure.get_by_text("Reset zoom").wait_for()
    assert span() < whole / 3
    figure.locator(".legend button").first.click()
    assert span() < whole / 3
    figure.get_by_text("Reset zoom").click()
    assert (span(), lines.count()) == (whole, 2)
    figure.locator(".legend button").first.click()
    assert lines.count() == 3

    figure.get_by_text("Semilog").click()
    assert plot.evaluate("plot => plot.layout.yaxis.type") == "log"
    assert plot.evaluate("plot => plot.data[0].y[0]") == pytest.approx(35, rel=0.01)
    assert figure.locator(".ytitle").text_content() == "|J| (mA/cm²)"


def tables_sort_and_filter(page):
    table = page.locator("#first-table")
    column = [text.split()[0] for text in table.locator("th").all_inner_texts()].index("Efficiency")

    def efficiencies():
        cells = table.locator(f"tbody tr:visible td:nth-child({column + 1})")
        return [float(text) for text in cells.all_inner_texts()]

    best_first = efficiencies()
    assert best_first[0] > best_first[1] > 10 > best_first[2]
    table.get_by_role("button", name="Efficiency").click()
    assert efficiencies() == best_first[::-1]
    table.get_by_role("button", name="Efficiency").click()
    assert efficiencies() == best_first
    table.locator("input").fill("eff > 10")
    assert efficiencies() == best_first[:2]
    table.locator("input").fill("eff < 10,0 %")
    assert efficiencies() == best_first[2:]
    table.locator("input").fill("%{y}")
    assert efficiencies() == best_first[2:]

    table.locator("tr:visible a").click()
    page.wait_for_selector("#sweep-5 .main-svg")
    page.click("#sweep-5 summary")
    table.locator("input").fill("")


def names_stay_text(page):
    legend = page.locator("#front .legend").first.inner_text()
    assert SCRIPT in legend
    assert TEMPLATE in legend
    for table in ("#first-table", "#curve-table"):
        assert SCRIPT in page.inner_text(table)
    assert "<i>recipe" in page.inner_text("#first-table")

    options = page.locator(".chooser option").all_inner_texts()
    page.select_option(".chooser select", next(text for text in options if "by sample" in text))
    boxes = page.locator(".choice:visible")
    boxes.scroll_into_view_if_needed()
    boxes.locator(".main-svg").first.wait_for()
    ticks = boxes.locator(".xtick").all_text_contents()
    assert {tick.rpartition("(")[0].strip() for tick in ticks} >= {SCRIPT, TEMPLATE}
    tips = [tooltip(page, boxes.locator(".scatterlayer .point").nth(at)) for at in (0, -1)]
    assert [sum(name in tip for tip in tips) for name in (SCRIPT, TEMPLATE)] == [1, 1]
    assert all("Efficiency (%): " in tip for tip in tips)

    # Printing draws what is unfolded but out of view.
    compared = page.locator("details", has_text="Cells compared")
    compared.evaluate("details => details.open = true")
    assert page.pdf().startswith(b"%PDF")
    assert compared.locator("figure:empty").count() == 0
    assert any(SCRIPT in tick for tick in compared.locator(".ytick").all_text_contents())

    # Plotly would turn a tag into a style.
    assert page.locator(".main-svg tspan[style*=bold]").count() == 0
    assert [t for t in page.locator("b, i").all_text_contents() if t in ("x", "A", "recipe")] == []
    assert page.locator("script:not([type])").count() == 3
