"""A sheet of lines, marks and words, measured in points from its bottom left corner.

A report has hundreds of plots, and Matplotlib's Axes measure every label several times over.
A sheet goes straight to Matplotlib's renderers, which takes a fraction of the time.
"""

import io
import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform
from numpy.typing import ArrayLike
from PIL import Image

from jvlab.report import signed_png
from jvlab.report.figures.colours import BLACK
from jvlab.report.figures.description import Line, Marker

Align = Literal["left", "center", "right"]

SHAPES = {"dot": ".", "circle": "o", "square": "s", "diamond": "D", "triangle": "^"}
_DASHES = {"solid": None, "dashed": (4, 2), "dotted": (1, 1.8)}
_POINTS_PER_INCH = 72


class Sheet(Artist):
    """Use it inside `house_style`."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.clip: Bbox | None = None  # for what is added from now on
        self._steps: list[tuple[Bbox | None, Callable[[Any, Any, Affine2D], None]]] = []
        self._anchor = Text(transform=IdentityTransform(), rotation_mode="anchor")
        self._page = Figure((width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
        self._page.add_artist(self)

    def line(
        self, xy: ArrayLike, colour: str, width: float, dashes: Line = "solid", fill: str = ""
    ) -> None:
        def step(renderer: Any, gc: Any, scale: Affine2D) -> None:
            gc.set_foreground(to_rgba(colour), isRGBA=True)
            gc.set_linewidth(width)
            gc.set_capstyle("round" if dashes == "solid" else "butt")
            gc.set_dashes(0, _DASHES[dashes])
            renderer.draw_path(gc, Path(xy), scale, to_rgba(fill) if fill else None)

        self._steps.append((self.clip, step))

    def marks(self, xy: ArrayLike, colour: str, marker: Marker, size: float, hollow: bool) -> None:
        if marker == "dot":
            # Tiny round-ended strokes. In an SVG they are one path, and markers an element each.
            at = np.asarray(xy)
            strokes = np.hstack([at, at + np.array([0.05, 0]), at * np.nan]).reshape(-1, 2)
            self.line(strokes, colour, 0.6 * size)
            return

        def step(renderer: Any, gc: Any, scale: Affine2D) -> None:
            gc.set_foreground(to_rgba(colour), isRGBA=True)
            gc.set_linewidth(0.8)
            shape, face = _shape(marker), None if hollow else to_rgba(colour)
            sized = Affine2D().scale(renderer.points_to_pixels(size))
            renderer.draw_markers(gc, shape, sized, Path(xy), scale, face)

        self._steps.append((self.clip, step))

    def text(
        self,
        x: float,
        y: float,
        words: str,
        size: float,
        align: Align = "left",
        angle: float = 0,
        bold: bool = False,
    ) -> None:
        """One line, with `y` on its baseline."""
        back = width_of(words, size, bold) * {"left": 0, "center": 0.5, "right": 1}[align]
        turn = math.radians(angle)
        start = x - back * math.cos(turn), y - back * math.sin(turn)

        def step(renderer: Any, gc: Any, scale: Affine2D) -> None:
            gc.set_foreground(to_rgba(BLACK), isRGBA=True)
            gc.set_linewidth(0)
            if isinstance(renderer, RendererAgg):
                placed = Affine2D().scale(size).rotate(turn).translate(*start) + scale
                renderer.draw_path(gc, _outline(words, bold), placed, to_rgba(BLACK))
                return
            # The anchor keeps a label in its place in a program that has another font.
            self._anchor.set_position((x, y))
            self._anchor.set_horizontalalignment(align)
            up = renderer.get_canvas_width_height()[1] - start[1] if renderer.flipy() else start[1]
            renderer.draw_text(
                gc, start[0], up, words, _font(size, bold), angle, mtext=self._anchor
            )

        if words.strip():
            self._steps.append((None, step))

    def draw(self, renderer: Any) -> None:
        scale = Affine2D().scale(renderer.points_to_pixels(1))
        renderer.open_group("sheet")
        for clip, step in self._steps:
            gc = renderer.new_gc()
            gc.set_clip_rectangle(clip and clip.transformed(scale))
            gc.set_snap(False)
            step(renderer, gc, scale)
            gc.restore()
        renderer.close_group("sheet")

    def png(self, dpi: float) -> bytes:
        self._page.set_dpi(dpi)
        # A canvas would keep these many pixels alive, in the figure's cycles of references.
        width, height = map(int, self._page.bbox.size)
        renderer = RendererAgg(width, height, dpi)
        self._page.draw(renderer)
        image = Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
        del renderer
        return signed_png.encode(image, dpi)

    def vector(self, form: Literal["svg", "pdf"]) -> bytes:
        """With no date in it, so that the same results give the same file."""
        file, date = io.BytesIO(), "Date" if form == "svg" else "CreationDate"
        self._page.savefig(file, format=form, metadata={date: None, "Creator": "jvlab"})
        return file.getvalue()


def width_of(words: str, size: float, bold: bool = False) -> float:
    return size * _width(words, bold)


@lru_cache(4096)
def _width(words: str, bold: bool) -> float:
    return float(text_to_path.get_text_width_height_descent(words, _font(1, bold), False)[0])


@lru_cache(1024)
def _outline(words: str, bold: bool) -> Path:
    vertices, codes = text_to_path.get_text_path(_font(1, bold), words, ismath=False)
    return Path(np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE, codes or None)


@cache
def _font(size: float, bold: bool) -> FontProperties:
    return FontProperties(size=size, weight="bold" if bold else "normal")


@cache
def _shape(marker: Marker) -> Path:
    style = MarkerStyle(SHAPES[marker])
    return style.get_path().transformed(style.get_transform())
