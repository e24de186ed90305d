"""Make every picture of the docs, by following the tutorials on simulated rigs.

In a clone, with Chromium on PATH:

    pip install ".[docs]" && python -m docs.make_pictures [GROUP]...
"""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from benchmarks.report import FIRST_PAGE_IS_DRAWN
from tests import pages

PICTURES = pages.ROOT / "docs" / "pictures"
INK, ADDED = "#1f2933", "#b4500f"
SCREEN = {"width": 1280, "height": 720}


def keep(name, image):
    """With a palette, for its size. The commonest colours stay exact, or the greys get a tint."""
    image = image.convert("RGB")
    codes = np.asarray(image) @ [1 << 16, 1 << 8, 1]
    codes, places, counts = np.unique(codes, return_inverse=True, return_counts=True)
    colours = codes[:, None] >> [16, 8, 0] & 255
    spread = np.reshape(image.quantize(192, Image.Quantize.MAXCOVERAGE).getpalette(), (-1, 3))
    palette = np.vstack([colours[np.argsort(-counts)[:64]], spread[:192]])
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    few = Image.fromarray(nearest[places].reshape(image.height, image.width))
    few.putpalette(palette.ravel().tolist())
    few.save(path := PICTURES / f"{name}.png", optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


def draw_circuit(ax, title, across, in_series, gap=4.1):
    """A part is (element, label, colour).

    Each branch `across` the junction is a chain of parts. Each group `in_series` is in parallel.
    """
    import schemdraw
    from schemdraw import elements

    drawing, height = schemdraw.Drawing(canvas=ax, show=False, color=INK, lw=1.4), 4.0

    def write(text, colour, x, y, across, down):
        ax.text(x, y, text, ha=across, va=down, family="monospace", size=9, color=colour)

    def place(part, start, end, is_upright):
        element, text, colour = part
        drawing.add(element(color=colour).endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        spot = (x + 0.7, y, "left", "center") if is_upright else (x, y + 0.65, "center", "bottom")
        write(text, colour, *spot)

    for column, branch in enumerate(across):
        x, length = column * gap, height / len(branch)
        for row, part in enumerate(branch):
            place(part, (x, height - row * length), (x, height - (row + 1) * length), True)
        for y in (0, height) if column else ():
            drawing.add(elements.Dot().at((x, y)))
    drawing.add(elements.Line().endpoints((0, height), (x, height)))
    for part, *in_parallel in in_series:
        left, x = x, x + gap
        place(part, (left, height), (x, height), False)
        for element, text, colour in in_parallel:
            ends = [(end, height - 1.3) for end in (left + 0.5, x - 0.5)]
            drawing.add(element(color=colour).endpoints(*ends))
            write(text, colour, left + gap / 2, height - 1.8, "center", "top")
            for end in ends:
                drawing.add(elements.Line(color=colour).endpoints(end, (end[0], height)))
                drawing.add(elements.Dot(color=colour).at((end[0], height)))
    drawing.add(elements.Line().endpoints((0, 0), (x, 0)))
    for y, sign in ((height, "+"), (0, "−")):
        drawing.add(elements.Dot(open=True).at((x, y)).label(sign, loc="right"))
    drawing.draw(show=False)
    ax.text(-0.6, height + 0.6, title, family="monospace", size=11, weight="bold", color=INK)
    ax.set(aspect="equal", anchor="W")
    ax.axis("off")


def circuits():
    from matplotlib import pyplot
    from schemdraw.elements import Diode, Resistor, ResistorVar, SourceControlledI, SourceI

    def save(name, figure):
        figure.savefig(png := io.BytesIO(), dpi=110, bbox_inches="tight", pad_inches=0.15)
        keep(name, Image.open(png))

    def turned(element):
        return lambda **style: element(**style).reverse()

    light = [(turned(SourceI), "jph_mA_cm2", INK)]
    shunt, rs = [(Resistor, "rsh_ohm_cm2", INK)], (Resistor, "rs_ohm_cm2", INK)
    only, first = [(Diode, "j0_mA_cm2\nn", INK)], [(Diode, "j01_mA_cm2\nn1", INK)]
    second = (Diode, "j02_mA_cm2\nn2", ADDED)
    own_rs = [(Resistor, "rs2_ohm_cm2", ADDED), (*second[:2], INK)]
    simple = {
        "one-diode": [light, only, shunt],
        "two-diode": [light, first, [second], shunt],
        "modified-two-diode": [light, first, own_rs, shunt],
    }
    figure, axes = pyplot.subplots(3, figsize=(7, 7.4))
    for ax, (title, across) in zip(axes, simple.items(), strict=True):
        draw_circuit(ax, title, across, [[rs]])
        ax.set(xlim=(-0.8, 17.4), ylim=(-0.3, 5.3))
    save("circuits", figure)

    collection = [(turned(SourceControlledI), "jph_mA_cm2\ncollection_ratio\ncollection_V", ADDED)]
    leakage = [(ResistorVar, "j_leak_mA_cm2\nleak_exponent", ADDED)]
    back_diode = [(Diode, "j_back_mA_cm2\nn_back", ADDED), (Resistor, "r_back_ohm_cm2", ADDED)]
    nonlinear = [(ResistorVar, "j_nonlinear_mA_cm2\nnonlinear_V", ADDED)]
    extended = {
        "one-diode+leakage+back-diode": ([light, only, shunt, leakage], [[rs], back_diode]),
        "one-diode+collection+nonlinear-rs": ([collection, only, shunt], [[rs], nonlinear]),
    }
    figure, axes = pyplot.subplots(2, figsize=(11.2, 5.4))
    for ax, (title, parts) in zip(axes, extended.items(), strict=True):
        draw_circuit(ax, title, *parts, gap=5.1)
        ax.set(xlim=(-0.8, 26.6), ylim=(-0.3, 5.6))
    save("elements", figure)


def type_in_terminal(page, command):
    """The tutorial's own command that holds these words, with the files that it has you save."""
    for name, text in pages.files(page).items():
        pages.save(name, text)
    lines = (line for b in pages.blocks(page) if b.language == "sh" for line in b.text.split("\n"))
    words = shlex.split(next(line for line in lines if command in line))
    subprocess.run([sys.executable, "-m", *words], check=True, stdout=subprocess.DEVNULL)


def picture_results(folder, name, plots):
    """The report's first screen, and some plots for a paper side by side."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport=SCREEN | {"height": 790}, offline=True)
        page.goto(Path(folder, "report.html").resolve().as_uri(), timeout=0)
        page.wait_for_function(FIRST_PAGE_IS_DRAWN, timeout=0)
        keep(f"report-{name}", Image.open(io.BytesIO(page.screenshot(timeout=0))))
    files = [Path(folder, "paper_figures", f"{plot}.png") for plot in plots]
    parts = [Image.open(file).convert("RGB").reduce(4) for file in files]
    width = parts[0].width + 30
    sheet = Image.new("RGB", (width * len(parts) - 30, max(p.height for p in parts)), "white")
    for place, part in enumerate(parts):
        sheet.paste(part, (place * width, 0))
    keep(f"paper-{name}", sheet)


def campaign():
    type_in_terminal("docs/tutorial-campaign.md", "--out runs/B7")
    picture_results("runs/B7", "campaign", ["temperature_family", "losses"])


def old_files():
    shutil.copytree(pages.ROOT / "examples", "examples")
    type_in_terminal("docs/tutorial-old-files.md", "--out runs/annealing")
    picture_results("runs/annealing", "batch", ["jv_curves", "box_efficiency"])


@contextmanager
def new_window():
    from PySide6.QtWidgets import QApplication

    from jvlab.gui import launch

    application = QApplication.instance() or launch.start_qt()
    application.setDoubleClickInterval(0)
    from jvlab.gui.window import Window

    window = Window()
    window.resize(*SCREEN.values())
    window.show()
    try:
        yield window
    finally:
        window.let_the_workers_go()
        window.hide()


def wait_for(condition):
    from tests.gui import acts

    acts.wait_for(condition, seconds=600)


def grab(name, widget):
    """Once the plots have caught up, and without the path of the scratch folder."""
    from PIL.ImageQt import fromqpixmap
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QLabel, QLineEdit

    QTest.qWait(1000)
    for part in (*widget.findChildren(QLabel), *widget.findChildren(QLineEdit)):
        if (here := f"{Path.cwd()}{os.sep}") in part.text():
            part.setText(part.text().replace(here, ""))
    keep(name, fromqpixmap(widget.grab()))


def measure_a_cell(window):
    window.bench.measure.click()
    wait_for(lambda: not (window.sitting.is_busy or window.bench.today.records.worker.is_busy))


def bench():
    with new_window() as window:
        from jvlab.config import bundled
        from jvlab.gui.rig_editor.parts import PRESENT
        from jvlab.gui.window import BENCH
        from tests.gui.acts import type_in

        window.setup.new_rig.click()
        editor = window.setup.editor
        editor.resize(1120, 470)
        parts = {"simulation": PRESENT, "smu": "keithley-2400", "light": PRESENT}
        for part, choice in (parts | {"light.shutter": "thorlabs-sc10"}).items():
            menu = editor.pages[part].choice
            menu.setCurrentIndex(menu.findData(choice))
        type_in(editor.pages["light"].editors["light.full_irradiance_mW_cm2"], "100")
        editor.show_part("smu")
        editor.test.click()
        wait_for(lambda: not editor.worker.is_busy)
        grab("gui-rig", editor)
        editor.save(Path("my-rig.toml").resolve())

        window.open([bundled.path_of("procedure", "single-sweep")])
        window.pages.setCurrentIndex(BENCH)
        page = window.bench
        page.live["Isc"].click()
        wait_for(lambda: len(page.readout.readings) > 100)
        grab("bench-align", window)
        page.cancel.click()
        wait_for(lambda: not window.sitting.is_busy)
        page.form.name.setText("B7-1")
        for _ in range(3):
            measure_a_cell(window)
        grab("bench-cells", window)


def pixels():
    with new_window() as window:
        from jvlab.config import bundled
        from jvlab.gui.window import BENCH

        window.open([bundled.path_of("rig", "sim-pixels"), bundled.path_of("procedure", "pixels")])
        window.setup.slowly.setChecked(False)
        window.pages.setCurrentIndex(BENCH)
        window.bench.form.name.setText("substrate-1")
        measure_a_cell(window)
        grab("gui-bench", window)


def watching():
    with new_window() as window:
        from jvlab.config import bundled
        from jvlab.gui.measure.session import State

        window.open([bundled.path_of("rig", "sim-demo")])
        window.setup.check()
        window.start.click()
        wait_for(lambda: window.live.table.model().rowCount() >= 15)
        window.pause.click()
        wait_for(lambda: window.session.state is State.PAUSED)
        grab("gui-measure", window)

        window.open([window.session.folder])
        page = window.analyse
        wait_for(lambda: page.desk.items and not page.desk.is_reading)
        page.curves.choose(list(page.desk.items)[3])
        page.tabs.setCurrentWidget(page.four_plots)
        grab("gui-analyse", window)


GROUPS = {each.__name__: each for each in (circuits, campaign, old_files, bench, pixels, watching)}

if __name__ == "__main__":
    os.environ.update(MPLBACKEND="agg", QT_QPA_PLATFORM="offscreen", PYTHONPATH=str(pages.ROOT))
    for group in sys.argv[1:] or GROUPS:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, chdir(scratch):
            # The window must neither show nor change the user's own settings.
            os.environ["JVLAB_SETTINGS"] = str(Path("settings.ini").resolve())
            GROUPS[group]()
