"""Read a TOML file into checked tables, and word each fault by its file and key."""

import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from jvlab.config import bundled
from jvlab.errors import ConfigError
from jvlab.text import decode

_LARGEST_FILE_BYTES = 1_000_000


class Table(BaseModel):
    """A TOML table that takes no unknown key and converts no type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class File(Table):
    """A whole file, which knows its path so that messages can name it."""

    KIND: ClassVar[bundled.Kind]

    _path: Path | None = PrivateAttr(None)

    @classmethod
    def load(cls, name_or_path: str | os.PathLike[str]) -> Self:
        path = bundled.locate(cls.KIND, name_or_path)
        return validate(cls, read_toml(path), str(path), cls.context_at(path)).found_at(path)

    @classmethod
    def context_at(cls, path: Path) -> object:
        """What the checks of a file at that path need to know."""
        return None

    def found_at(self, path: Path) -> Self:
        self._path = path
        return self

    @property
    def path(self) -> Path:
        return self._path or Path(self.KIND)


class KeyProblem(ValueError):
    """Raised by a table's own checks, to lay the fault on one of its keys."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


T = TypeVar("T", bound=BaseModel)


def load(table: type[T], path: Path) -> T:
    return validate(table, read_toml(path), str(path))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise ConfigError(f"{path}: is over 1 MB, so it is not a jvlab TOML file")
        text = decode(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from error
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path}: is not valid TOML: {error}.{_syntax_hint(text)}") from error
    return in_unicode(data, path)


def in_unicode(data: dict[str, Any], path: Path) -> dict[str, Any]:
    """A legacy code page is harmless in a comment, but in a value it would have to be guessed."""
    for key, value in _strings(data):
        if "\ufffd" in value:
            raise ConfigError.at(str(path), key, "is not Unicode text. Save the file as UTF-8")
    return data


def validate(table: type[T], data: Mapping[str, Any], file: str, context: object = None) -> T:
    try:
        return table.model_validate(data, context=context)
    except ValidationError as error:
        found = _by_key(table, error).items()
        lines = (": ".join(filter(None, (file, *fault))) for fault in found)
        raise ConfigError("\n".join(lines)) from None


def faults(table: type[T], data: Mapping[str, Any], context: object = None) -> dict[str, str]:
    """What `validate` would refuse, by key."""
    try:
        table.model_validate(data, context=context)
    except ValidationError as error:
        return _by_key(table, error)
    return {}


def _by_key(table: type[BaseModel], error: ValidationError) -> dict[str, str]:
    found: dict[str, str] = {}
    for detail in error.errors():
        found.setdefault(*_fault(table, detail))
    return found


def restore(table: type[T], dump: Mapping[str, Any], file: str, context: object = None) -> T:
    """The table that `model_dump` gave. Some defaults would be refused if they were spelt out."""
    return validate(table, _without_defaults(table, dump), file, context)


def _without_defaults(table: type[BaseModel], dump: Any) -> Any:
    if isinstance(dump, list):
        return [_without_defaults(table, item) for item in dump]
    if not isinstance(dump, dict):
        return dump
    kept = {}
    for key, value in dump.items():
        field = table.model_fields.get(key)
        if field is None or value != field.get_default(call_default_factory=True):
            inner = next(_tables_in(field.annotation), None) if field else None
            kept[key] = _without_defaults(inner, value) if inner else value
    return kept


def _syntax_hint(text: str) -> str:
    if "\ufffd" in text:
        return " The file is not Unicode text. Save it as UTF-8."
    if any(quote in text for quote in "“”„"):
        return ' Text goes in straight quotes ("), not curly ones.'
    if "\xa0" in text:
        return " The file holds no-break spaces; retype them as plain ones."
    return " Text goes in quotes, and numbers take a decimal point and no unit (0.5)."


def _strings(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield from _strings(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from _strings(inner, key)


def _fault(root: type[BaseModel], detail: Mapping[str, Any]) -> tuple[str, str]:
    location, given = list(detail["loc"]), detail["input"]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return _dotted([*location, cause.key]), str(cause)
    if cause is not None:
        problem = str(cause)
    elif detail["type"] == "extra_forbidden":
        problem = _unknown_key(str(location[-1]), _keys_of(root, location[:-1]))
    elif detail["type"] == "missing":
        problem = "is required"
    elif detail["type"] in ("too_short", "too_long"):
        bound = "at least {min_length}" if "short" in detail["type"] else "at most {max_length}"
        problem = f"has {len(given)} entries, but must have {bound.format(**detail['ctx'])}"
    elif detail["type"] == "model_type":
        problem = f"must be a table with the keys {', '.join(_keys_of(root, location))}"
    else:
        problem = f"{given!r} is not allowed: {detail['msg'].replace('Input should', 'it must')}"
    return _dotted(location), problem


def _unknown_key(key: str, allowed: list[str]) -> str:
    by_lower_case = {name.lower(): name for name in allowed}
    near = difflib.get_close_matches(key.lower(), by_lower_case, n=1)
    suggestion = f" Did you mean {by_lower_case[near[0]]}?" if near else ""
    return f"unknown key.{suggestion} Allowed here: {', '.join(allowed)}"


def _keys_of(table: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    for name in location:
        if isinstance(name, str) and name in table.model_fields:  # not a list's or a dict's key
            table = next(_tables_in(table.model_fields[name].annotation))
    return list(table.model_fields)


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _dotted(location: Sequence[str | int]) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")
