"""A key of a file as a form offers it. Its type, its choices and its default are the file's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from jvlab.config.procedure import ProcedureFile
from jvlab.config.tables import Table


@dataclass(frozen=True)
class Field:
    key: str  # as messages spell it: light.wheels[1].address
    name: str
    unit: str = ""
    tip: str = ""
    when_empty: str = ""
    file: type[Table] = ProcedureFile

    @property
    def last(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def kinds(self) -> list[Any]:
        """Every type and every literal value that its annotation mentions."""
        return list(_flattened(self._info.annotation))

    @property
    def choices(self) -> list[str | int]:
        return [kind for kind in self.kinds if isinstance(kind, str | int)]

    @property
    def default(self) -> Any:
        info = self._info
        return None if info.is_required() else info.get_default(call_default_factory=True)

    @property
    def _info(self) -> FieldInfo:
        return table_at(self.file, self.key.rpartition(".")[0]).model_fields[self.last]


def table_at(file: type[Table], key: str) -> type[Table]:
    table = file
    for name in re.findall(r"[A-Za-z]\w*", key):
        inner = _flattened(table.model_fields[name].annotation)
        table = next(kind for kind in inner if is_table(kind))
    return table


def is_table(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Table)


def _flattened(annotation: Any) -> Iterator[Any]:
    if (origin := get_origin(annotation)) is not Literal:
        yield origin or annotation
    for inner in get_args(annotation):
        yield from _flattened(inner)
