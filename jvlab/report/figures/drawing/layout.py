"""Set a described figure on a sheet: for the screen, or one plot for a journal's column."""

from dataclasses import replace

import numpy as np
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from jvlab.curve import Floats
from jvlab.report.figures.colours import BLACK, WHITE
from jvlab.report.figures.description import Figure, Panel, Trace
from jvlab.report.figures.drawing.scale import Scale
from jvlab.report.figures.drawing.sheet import Sheet, width_of
from jvlab.report.figures.parts import elided, extent

# All lengths are in points.
PANEL_WIDTH, _PANEL_HEIGHT, _HEADING = 228, 200, 22
_COLUMN_WIDTH, _COLUMN_HEIGHT = 85 / 25.4 * 72, 66 / 25.4 * 72
_TITLE, _LABEL, _SMALL = 9, 8, 7  # sizes of type
_LEADING, _TICK, _GAP, _SAMPLE = 9.5, 3, 5, 13
_SLANT = 40  # degrees, of names that have no room side by side


def for_screen(figure: Figure) -> Sheet:
    rows = max(-(-len(figure.panels) // figure.columns), 1)
    width, top = PANEL_WIDTH * figure.columns, _PANEL_HEIGHT * rows
    sheet = Sheet(width, top + _HEADING * bool(figure.title))
    sheet.text(8, top + 6, _fitted([figure.title], 10, 0.85 * width)[0], 10, bold=True)
    if not figure.panels:
        sheet.text(width / 2, top / 2, "There is nothing to plot.", _LABEL, "center")
    for number, panel in enumerate(figure.panels):
        row, column = divmod(number, figure.columns)
        corner = column * PANEL_WIDTH, top - (row + 1) * _PANEL_HEIGHT
        _Plot(panel, Bbox.from_bounds(*corner, PANEL_WIDTH, _PANEL_HEIGHT), 44).draw(sheet)
    return sheet


def for_paper(panel: Panel) -> Sheet:
    """With no title, since a paper has a caption."""
    height = max(_COLUMN_HEIGHT, _LEADING * len(panel.y.categories) + 40)
    plot = _Plot(replace(panel, title=""), Bbox.from_bounds(0, 0, _COLUMN_WIDTH, height), 0)
    sheet = Sheet(_COLUMN_WIDTH, height + plot.lift_a_legend_that_is_in_the_way())
    plot.draw(sheet)
    return sheet


class _Plot:
    def __init__(self, panel: Panel, cell: Bbox, least_margin: float) -> None:
        self._panel, self._cell = panel, cell
        self._traces = [*(box.outline() for box in panel.boxes), *panel.traces]
        along = {"x": [trace.x for trace in self._traces], "y": list(map(extent, self._traces))}
        along["x"] += [np.array([bar.start, bar.end]) for bar in panel.bars]
        for rule in panel.rules:
            along[rule.axis].append(np.array([rule.value] * bool(rule.name)))
        self._x = Scale.of(panel.x, np.concatenate([[], *along["x"]]), is_upright=False)
        self._y = Scale.of(panel.y, np.concatenate([[], *along["y"]]), is_upright=True)
        self._keyed = [trace for trace in panel.traces if trace.name and trace.in_legend]
        self._keyed += [
            Trace(np.empty(0), np.empty(0), rule.name, rule.colour, "dashed")
            for rule in panel.rules
            if rule.name
        ]
        self._frame_in(least_margin)
        room = (0.78 if len(self._keyed) < 9 else 0.42) * self._frame.width
        names = _fitted([trace.name for trace in self._keyed], _SMALL, room)
        self._keyed = [replace(t, name=name) for t, name in zip(self._keyed, names, strict=True)]
        self._legend, covered = self._best_corner()
        # A sweep's readings are scattered all over, and its scales are chosen with care.
        if covered and not any(trace.marker == "dot" for trace in panel.traces):
            self._make_room_for_the_legend(least_margin)

    def _make_room_for_the_legend(self, least_margin: float) -> None:
        """By a taller y axis. If that does not help either, the axis stays as it was."""
        start, end = self._y.start, self._y.end
        for more in (0.1, 0.2, 0.35, 0.5, 0.75, 1, 0):
            self._y = replace(self._y, end=end + more * (end - start))
            self._frame_in(least_margin)
            self._legend, covered = self._best_corner()
            if not covered:
                return

    def lift_a_legend_that_is_in_the_way(self) -> float:
        """To above the plot. Returns the height that it takes there."""
        if not self._best_corner()[1]:
            return 0
        width = self._cell.x1 - self._frame.x0
        columns = 2 if 2 * self._key_width() <= width else 1
        height = _LEADING * -(-len(self._keyed) // columns)
        self._legend = Bbox.from_bounds(self._frame.x0, self._cell.y1, width, height)
        return height + 2

    def _key_width(self) -> float:
        return max(width_of(trace.name, _SMALL) for trace in self._keyed) + _SAMPLE + 7

    def _frame_in(self, least_margin: float) -> None:
        cell, panel = self._cell, self._panel
        self._y_ticks = _ticks(self._y, 0.42 * cell.width)
        widest = max((width_of(label, _SMALL) for _, label in self._y_ticks), default=0)
        self._y_label_at = widest + _TICK + 2 + _GAP
        left = max(self._y_label_at + 11 * bool(panel.y.label), least_margin)
        self._x_ticks = _ticks(self._x, 80)
        widest = max((width_of(label, _SMALL) for _, label in self._x_ticks), default=0)
        is_crowded = (widest + 3) * len(self._x_ticks) > cell.width - left - 10
        self._is_slanted = is_crowded and bool(panel.x.categories)
        if is_crowded and not self._is_slanted:
            self._x_ticks = self._x_ticks[::2]
        self._x_label_at = 0.65 * widest + 22 if self._is_slanted else 23
        if self._is_slanted:
            left = max(left, 0.77 * width_of(self._x_ticks[0][1], _SMALL))
        bottom = self._x_label_at + (6 if panel.x.label else -6)
        top = 22 if panel.title or least_margin else 6
        self._frame = Bbox.from_extents(
            cell.x0 + left, cell.y0 + bottom, cell.x1 - 10, cell.y1 - top
        )

    def _at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        shares = np.column_stack([self._x.shares(x), self._y.shares(y)])
        placed: Floats = self._frame.p0 + shares * self._frame.size
        return placed

    def _best_corner(self) -> tuple[Bbox, int]:
        """The legend's place, and how many points it covers there."""
        if not self._keyed:
            return Bbox.null(), 0
        frame = self._frame
        columns = 2 if len(self._keyed) > 6 and 2 * self._key_width() < 0.6 * frame.width else 1
        width = columns * self._key_width()
        height = _LEADING * -(-len(self._keyed) // columns)
        drawn = [np.empty((0, 2))]
        for rule in self._panel.rules:
            if rule.name and rule.axis == "y":
                across = np.linspace(frame.x0, frame.x1, 10)
                drawn.append(np.c_[across, np.full(10, self._at([1], [rule.value])[0, 1])])
        for trace in self._traces:
            drawn.append(at := self._at(trace.x, trace.y))
            if trace.errors is not None:
                drawn += [self._at(trace.x, trace.y + k * trace.errors) for k in (-1, -0.5, 0.5, 1)]
            if trace.line and len(at) < 200:
                drawn += [at[:-1] + part * np.diff(at, axis=0) for part in np.arange(0.1, 1, 0.1)]
        x, y = np.concatenate(drawn).T
        left, right = frame.x0 + _GAP, frame.x1 - width - 2
        top, bottom = frame.y1 - height - 2, frame.y0 + _GAP
        below_note = top - _LEADING * len(self._panel.note.splitlines())
        corners = [(left, below_note), (right, top), (left, bottom), (right, bottom)]
        covered = [
            int(np.sum((x > x0 - 3) & (x < x0 + width + 3) & (y > y0 - 3) & (y < y0 + height + 3)))
            for x0, y0 in corners
        ]
        return Bbox.from_bounds(*corners[np.argmin(covered)], width, height), min(covered)

    def draw(self, sheet: Sheet) -> None:
        sheet.clip = self._frame
        self._draw_rules(sheet)
        self._clear_behind_words(sheet)
        for bar in self._panel.bars:
            rows = bar.row + 0.33 * np.array([-1, -1, 1, 1, -1])
            corners = self._at([bar.start, bar.end, bar.end, bar.start, bar.start], rows)
            sheet.line(corners, bar.colour, 0.3, fill=bar.colour)
            middle = corners[1:3, 1].mean()
            sheet.text(corners[:, 0].max() + 3, middle - 2.5, bar.text, _SMALL)
        for trace in self._traces:
            if trace.errors is not None:
                low = trace.y - trace.errors
                # On a logarithmic axis, an error bar that reaches zero runs off the bottom.
                low = low.clip(1e-300) if self._panel.y.log else low
                ends = np.column_stack([low, trace.y + trace.errors, low * np.nan])
                sheet.line(self._at(trace.x.repeat(3), ends.ravel()), trace.colour, 0.7)
            _draw_trace(sheet, trace, self._at(trace.x, trace.y))
        sheet.clip = None
        self._draw_axes(sheet)
        self._draw_words(sheet)

    def _draw_rules(self, sheet: Sheet) -> None:
        for rule in self._panel.rules:
            ends, which = self._frame.get_points().copy(), "xy".index(rule.axis)
            ends[:, which] = self._at([rule.value], [rule.value])[0, which]
            if np.isfinite(ends).all():
                sheet.line(
                    ends, rule.colour, 0.8 if rule.name else 0.4, "dashed" if rule.name else "solid"
                )

    def _clear_behind_words(self, sheet: Sheet) -> None:
        """Of the rules only: a trace is never hidden."""
        lines, frame = self._panel.note.splitlines(), self._frame
        width = max((width_of(words, _SMALL) for words in lines), default=0)
        note = Bbox.from_bounds(frame.x0 + _GAP, frame.y1, width, -_LEADING * len(lines) - 2)
        for box in [note] * bool(lines) + [self._legend] * bool(self._keyed):
            sheet.line(box.corners()[[0, 1, 3, 2, 0]], WHITE, 2, fill=WHITE)

    def _draw_axes(self, sheet: Sheet) -> None:
        (left, bottom), (right, top) = self._frame.get_points().tolist()
        gap, lines = (np.nan, np.nan), [(left, top), (left, bottom), (right, bottom)]
        for share, label in self._x_ticks:
            x = left + share * (right - left)
            lines += [gap, (x, bottom), (x, bottom - _TICK)]
            if self._is_slanted:
                sheet.text(x + 3, bottom - 9, label, _SMALL, "right", _SLANT)
            else:
                sheet.text(x, bottom - 11, label, _SMALL, "center")
        for share, label in self._y_ticks:
            y = bottom + share * (top - bottom)
            lines += [gap, (left, y), (left - _TICK, y)]
            sheet.text(left - _TICK - 2, y - 2.5, label, _SMALL, "right")
        sheet.line(lines, BLACK, 0.6)
        x_label, y_label = self._panel.x.label, self._panel.y.label
        sheet.text((left + right) / 2, bottom - self._x_label_at, x_label, _LABEL, "center")
        sheet.text(left - self._y_label_at, (bottom + top) / 2, y_label, _LABEL, "center", 90)

    def _draw_words(self, sheet: Sheet) -> None:
        frame, legend = self._frame, self._legend
        title = _fitted([self._panel.title], _TITLE, self._cell.width - 12)[0]
        middle = min((frame.x0 + frame.x1) / 2, self._cell.x1 - 6 - width_of(title, _TITLE) / 2)
        sheet.text(middle, frame.y1 + 6, title, _TITLE, "center")
        for number, words in enumerate(self._panel.note.splitlines(), 1):
            sheet.text(frame.x0 + _GAP, frame.y1 - number * _LEADING, words, _SMALL)
        for number, trace in enumerate(self._keyed):
            column, row = divmod(number, round(legend.height / _LEADING))
            x, y = legend.x0 + column * legend.width / 2, legend.y1 - (row + 0.5) * _LEADING
            sample = np.array([(x + part * _SAMPLE, y) for part in (0, 0.5, 1)])
            _draw_trace(sheet, replace(trace, marker=None), sample)
            _draw_trace(sheet, replace(trace, line=None), sample[1:2])
            sheet.text(x + _SAMPLE + 4, y - 2.5, trace.name, _SMALL)


def _fitted(names: list[str], size: float, width: float) -> list[str]:
    return elided(names, lambda name: width_of(name, size) <= width)


def _ticks(scale: Scale, width: float) -> list[tuple[float, str]]:
    ticks = scale.ticks()
    labels = _fitted([label for _, label in ticks], _SMALL, width)
    return [(share, label) for (share, _), label in zip(ticks, labels, strict=True)]


def _draw_trace(sheet: Sheet, trace: Trace, at: Floats) -> None:
    if trace.line and len(at):
        sheet.line(at, trace.colour, 1.1, trace.line)
    if trace.marker and len(at):
        sheet.marks(at, trace.colour, trace.marker, 4.8 if trace.hollow else 3.6, trace.hollow)
