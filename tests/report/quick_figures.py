"""For tests that write whole reports. test_figures.py checks the files in their true form."""

from jvlab.report.figures import style
from jvlab.report.figures.drawing import files, sheet


def draw_quickly(patch):
    """Fine pixels, and a PDF's embedded font, take most of a figure's time."""
    patch.setitem(style._SETTINGS, "pdf.fonttype", 3)
    vector = sheet.Sheet.vector
    patch.setattr(files, "_SCREEN_DPI", 40)
    patch.setattr(files, "_PAPER_DPI", 40)
    patch.setattr(
        sheet.Sheet, "vector", lambda s, form: vector(s, form) if form == "svg" else b"%PDF"
    )
