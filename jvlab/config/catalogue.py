"""Find an instrument model's YAML file, and the classes that it names.

A file is read only when its model is asked for, and no code is imported until `load_class`.
"""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, get_args

import yaml

from jvlab.config import bundled, tables
from jvlab.config.instruments import Role, Spec, spec_class
from jvlab.errors import ConfigError, describe
from jvlab.text import decode

ENTRY_POINTS = "jvlab.instruments"
# The text of each driver's file as it was loaded, by path. The file may be edited during a run.
SOURCES: dict[str, str] = {}
_BUNDLED = bundled.ROOT / bundled.INSTRUMENTS
_GENERIC = _BUNDLED / "generic"
_LARGEST_FILE_BYTES = 100_000
_DESCRIBED = {
    "driver": "jvlab.drivers.described:DescribedDriver",
    "twin": "jvlab.simulation.twins.described:DescribedTwin",
}
_DESCRIBED_SWITCH = {
    "driver": "jvlab.drivers.switches:DescribedSwitch",
    "twin": "jvlab.simulation.twins.switches:DescribedSwitchTwin",
}
# What a generic twin and its driver decide. The ranges and limits stay those of the lab's model.
_PROTOCOL = (
    *_DESCRIBED,
    *("identity_query", "write_termination", "read_termination", "commands"),
    *("single_heater", "max_message_length"),
)


class Catalogue:
    """The first folder that has a model wins. `known` models need no file."""

    def __init__(self, own: Sequence[Path] = (), known: Mapping[str, Spec] | None = None) -> None:
        folders = dict.fromkeys(folder.resolve() for folder in own)
        self._own = [folder for folder in folders if folder != _BUNDLED]
        self._known = dict(known or {})

    def __contains__(self, model: str) -> bool:
        return model in self._known or any(self._files(model))

    def __getitem__(self, model: str) -> Spec:
        """Raises ConfigError, with the file and the key, if the model's file is at fault."""
        if model not in self._known:
            path = next(self._files(model))
            self._known[model] = self._spec(path)
        return self._known[model]

    def items(self) -> Iterator[tuple[str, Spec]]:
        """Those that are sound. A lab's folder may hold other programs' YAML too."""
        paths = (path for folder in self._folders() for path in _yaml_files(folder).values())
        for model in sorted({path.stem for path in paths}):
            with suppress(ConfigError):
                yield model, self[model]

    def models_for(self, *roles: Role) -> list[str]:
        return [model for model, spec in self.items() if spec.role in roles]

    def _folders(self) -> Iterator[Path]:
        yield from (*self._own, _BUNDLED)
        yield from _folders_of_packages()

    def _files(self, model: str) -> Iterator[Path]:
        found = (_yaml_files(folder).get(model) for folder in self._folders())
        return (path for path in found if path)

    def _spec(self, path: Path) -> Spec:
        facts = self._facts(path, ()) | {"model": path.stem}
        if (role := facts.get("role")) not in get_args(Role):  # it decides the other keys
            fault = "is required" if role is None else f"{role!r} is not allowed"
            raise ConfigError.at(str(path), "role", f"{fault}: use {', '.join(get_args(Role))}")
        return tables.validate(spec_class(role), facts, str(path))

    def _facts(self, path: Path, heirs: tuple[Path, ...]) -> dict[str, Any]:
        facts = dict(_read(path))
        for key in _DESCRIBED:
            if isinstance(name := facts.get(key), str) and name.rpartition(":")[0].endswith(".py"):
                facts[key] = str(path.parent / name)
        inherited = self._inherited(str(facts.pop("like")), path, heirs) if "like" in facts else {}
        if facts.get("commands"):
            is_a_switch = (inherited | facts).get("role") == "switch"
            inherited |= _DESCRIBED_SWITCH if is_a_switch else _DESCRIBED
        return inherited | facts

    def _inherited(self, like: str, path: Path, heirs: tuple[Path, ...]) -> dict[str, Any]:
        # A lab's file may be like the bundled one of its own name.
        heirs = (*heirs, path)
        finder = Catalogue() if path.is_relative_to(_BUNDLED) else self
        parent = next((file for file in finder._files(like) if file not in heirs), None)
        if parent is None:
            raise ConfigError.at(str(path), "like", f"there is no other model {like!r}")
        return self._facts(parent, heirs)


def catalogue(rig_file: Path | None = None) -> Catalogue:
    """With the instruments/ folders of the rig file's project and of the working folder."""
    places = [Path()]
    if rig_file is not None:
        beside = rig_file.absolute().parent
        places[:0] = [beside, *[beside.parent] * (beside.name == bundled.RIGS)]
    return Catalogue([place / bundled.INSTRUMENTS for place in places])


def simulated(spec: Spec) -> Spec:
    """The model as it is simulated: with a generic twin and its driver, if it has no twin."""
    if spec.twin:
        return spec
    generic = Catalogue()._spec(_GENERIC / f"{spec.role}.yaml")
    protocol = {key: getattr(generic, key) for key in _PROTOCOL if hasattr(generic, key)}
    return spec.model_copy(
        update=protocol
        | {
            "identity_pattern": "^generic twin",
            "identity_example": f"generic twin for the {spec.role}",
            "timing_s": generic.timing_s | spec.timing_s,
        }
    )


def load_class(name: str) -> type:
    """Raises ConfigError."""
    place, _, kind = name.rpartition(":")
    try:
        module = _run_file(Path(place)) if place.endswith(".py") else importlib.import_module(place)
        found = getattr(module, kind)
    except (Exception, SystemExit) as error:
        raise ConfigError(f"{name} cannot be loaded: {describe(error)}") from error
    if not isinstance(found, type):
        raise ConfigError(f"{name} is not a class")
    return found


@cache
def _run_file(path: Path) -> object:
    name = f"jvlab_instrument_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    source = SOURCES.get(str(path)) or importlib.util.decode_source(path.read_bytes())
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that a file there hides no other module
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    SOURCES[str(path)] = source
    return module


@cache
def _folders_of_packages() -> list[Path]:
    """An entry point names a package that holds YAML files. It is found, but not imported."""
    folders = []
    for point in entry_points(group=ENTRY_POINTS):
        top, *below = point.module.split(".")
        found = importlib.util.find_spec(top)
        folders += [Path(p, *below) for p in (found and found.submodule_search_locations) or ()]
    return folders


def _yaml_files(folder: Path) -> dict[str, Path]:
    paths = sorted(folder.glob("*.y*ml"), reverse=True)
    return {path.stem: path for path in paths if path.suffix in (".yaml", ".yml")}


class _Loader(yaml.SafeLoader):
    """ON, off, yes and no stay text, since instruments say them."""

    _WORDS: ClassVar[dict[str, bool]] = {"true": True, "false": False}

    def construct_word(self, node: yaml.ScalarNode) -> object:
        return self._WORDS.get(node.value.lower(), node.value)


_Loader.add_constructor("tag:yaml.org,2002:bool", _Loader.construct_word)


def _read(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise ConfigError(f"{path}: is over 100 kB, so it is not an instrument's file")
        facts = _parse(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ConfigError(
            f"{path}: is not valid YAML: {' '.join(str(error).split())}. Put each command in quotes"
        ) from None
    if not isinstance(facts, dict):
        raise ConfigError(f"{path}: must hold keys and values, such as name: My supply")
    return tables.in_unicode(facts, path)


@lru_cache(maxsize=256)
def _parse(data: bytes) -> object:
    return yaml.load(decode(data), _Loader)
