"""How much is tried: what fits into five minutes, or with JVLAB_EXHAUSTIVE=1 everything."""

import os

import pytest

EXHAUSTIVE = bool(os.environ.get("JVLAB_EXHAUSTIVE"))


def cases(daily, rarely):
    """The cases of a parametrised test: those for every day, and those that are not."""
    return [*daily, *rarely] if EXHAUSTIVE else list(daily)


rarely_run = pytest.mark.skipif(not EXHAUSTIVE, reason="runs with JVLAB_EXHAUSTIVE=1")
