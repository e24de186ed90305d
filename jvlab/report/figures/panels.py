"""Set the Axes of a Matplotlib figure in rows."""

from matplotlib.figure import Figure

PANEL_WIDTH_IN = 3.9


def arrange(figure: Figure, title: str, columns: int) -> None:
    columns = max(min(columns, len(figure.axes)), 1)
    rows = max(-(-len(figure.axes) // columns), 1)
    figure.set_size_inches(PANEL_WIDTH_IN * columns, 3.2 * rows + 0.3)
    figure.suptitle(title)
    grid = figure.add_gridspec(rows, columns, wspace=0.3, hspace=0.34)
    for place, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[place])
