"""The `[switch]` and `[[pixels]]` tables of a rig file."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import ClassVar, Self

from pydantic import Field, model_validator

from jvlab.config.connection import Connection
from jvlab.config.instruments import Role, SwitchSpec
from jvlab.config.tables import KeyProblem, Table

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")
_WORDS_OF_A_PROCEDURE = ("all", "best")


class SwitchConfig(Connection):
    ROLES: ClassVar[tuple[Role, ...]] = ("switch",)

    settle_s: float = Field(0.15, ge=0, le=60)


class Pixel(Table):
    name: str
    relays: list[int] = Field([], max_length=256)
    area_cm2: float | None = Field(None, gt=0, le=1e6)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not _NAME.fullmatch(self.name):
            raise KeyProblem(
                "name",
                f"{self.name!r} is not allowed: it goes into file names, so use up to 32 of A-Z, "
                "a-z, 0-9, - and _, beginning with a letter or a digit",
            )
        if self.name.lower() in _WORDS_OF_A_PROCEDURE:
            raise KeyProblem(
                "name", f"{self.name!r} is not allowed: a procedure uses that word to choose pixels"
            )
        if len(set(self.relays)) < len(self.relays):
            raise KeyProblem("relays", f"{self.relays} names a relay twice")
        return self


def check_pixels(pixels: Sequence[Pixel], switch: SwitchConfig | None) -> None:
    if switch and not pixels:
        raise KeyProblem(
            "pixels", "is required with a [switch]: add a [[pixels]] table with name and relays"
        )
    numbered = [(f"pixels[{number}]", pixel) for number, pixel in enumerate(pixels, 1)]
    for key, pixel in numbered:
        if problem := _relay_problem(pixel, switch):
            raise KeyProblem(f"{key}.relays", problem)
    for (_, earlier), (key, pixel) in combinations(numbered, 2):
        if pixel.name.lower() == earlier.name.lower():
            raise KeyProblem(
                f"{key}.name",
                f"there is a pixel {earlier.name!r} already. "
                "Names must differ in more than their case, since they go into file names",
            )
        fewer, more = sorted((earlier, pixel), key=lambda each: len(each.relays))
        if switch and set(fewer.relays) <= set(more.relays):
            raise KeyProblem(
                f"{key}.relays",
                f"closing {more.relays} for pixel {more.name} would also connect pixel "
                f"{fewer.name}, which has {fewer.relays}. Each needs a relay that the other lacks",
            )


def _relay_problem(pixel: Pixel, switch: SwitchConfig | None) -> str | None:
    if switch is None:
        if pixel.relays:
            return "needs a [switch] table. To move the probes by hand at a prompt, remove it"
        return None
    spec = switch.spec_as(SwitchSpec)
    offered = f"a {spec.name} has relays {spec.relays[0]} to {spec.relays[-1]}"
    if not pixel.relays:
        return f"is required with a [switch]: list the relays that connect this pixel; {offered}"
    unknown = [relay for relay in pixel.relays if relay not in spec.relays]
    return f"{unknown[0]} is not allowed: {offered}" if unknown else None
