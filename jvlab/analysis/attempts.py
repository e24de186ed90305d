"""Run methods so that one's failure never takes the others down."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from jvlab.analysis.flags import flag
from jvlab.curve import Flag
from jvlab.errors import describe

T = TypeVar("T")


class Attempts:
    def __init__(self) -> None:
        self.failures: list[Flag] = []

    def attempt(self, method: str, run: Callable[[], T], fallback: T) -> T:
        try:
            with np.errstate(all="ignore"):
                return run()
        except Exception as error:
            self.failures.append(flag("method-failed", method=method, cause=describe(error)))
            return fallback
