"""Colours that colour-blind readers can tell apart. It loads no Matplotlib."""

import numpy as np

# Okabe and Ito's palette.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PINK = "#CC79A7"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#555555"
WHITE = "#FFFFFF"
PALE = "#BBBBBB"
PALETTE = (BLUE, ORANGE, GREEN, RED, PINK, SKY)
_MUTED = ("#882255", "#999933", "#332288", "#44AA99", "#777777")  # mostly Paul Tol's

# Stops along viridis and plasma, short of the pale ends that white paper would swallow.
BY_LIGHT = ("#440154", "#433e85", "#2d708e", "#1e9b8a", "#52c569", "#b0dd2f")
BY_TEMPERATURE = ("#0d0887", "#6100a7", "#a11b9b", "#d14e72", "#f2844b", "#fdc527")


def along(stops: tuple[str, ...], count: int) -> list[str]:
    """So many colours, evenly spaced from the first stop to the last."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    at = np.linspace(0, len(stops) - 1, count)
    mixed = np.array([np.interp(at, range(len(stops)), channel) for channel in channels])
    return ["#" + bytes(colour).hex() for colour in mixed.T.round().astype(int).tolist()]


def distinct(count: int) -> list[str]:
    """For things in no order. More than the palette holds are told apart by their lightness."""
    unlike = [*PALETTE, BLACK, *_MUTED]
    return unlike[:count] if count <= len(unlike) else along(BY_LIGHT, count)
