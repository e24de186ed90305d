"""The open curves, their results, and what has been set on them by hand."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from jvlab.analysis.engine import Analysis, replotted
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.settings import Settings
from jvlab.errors import ConfigError
from jvlab.gui.tasks import analysing
from jvlab.gui.tasks.analysing import AnalysedFile, Key
from jvlab.gui.worker import Worker
from jvlab.naming import display_name, display_names
from jvlab.report.output_folder import Written
from jvlab.text import one_line
from jvlab.workflows import by_hand
from jvlab.workflows.batch import Job
from jvlab.workflows.by_hand import CurveByHand, FileByHand


@dataclass(frozen=True, eq=False)
class Item:
    key: Key
    tag: Tag
    dark_key: Key | None
    analysis: Analysis

    @cached_property
    def entry(self) -> dict[str, Any]:
        return self.analysis.to_dict()


class Desk(QObject):
    arrived = Signal(object)  # the key of a curve that has been read and analysed
    reworked = Signal(object, bool)  # a curve's key, and whether a drag is still going on
    rechosen = Signal()  # other curves make up the series now
    settled = Signal()  # every file has been looked at
    progressed = Signal(str, int, int)  # with no text when the work has ended
    failed = Signal(str)
    exported = Signal(object, list)  # the folder, and notes on what it holds

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.items: dict[Key, Item] = {}
        self.errors: dict[Path, str] = {}
        self.left_out: set[Key] = set()  # of the series
        self.is_reading = False
        self._names: dict[Key, str] = {}
        self._paths: list[Path] = []
        self._hands: dict[Path, FileByHand] = {}
        self._unsaved: set[Path] = set()
        self._stamps: dict[Path, object] = {}
        self._new_errors: dict[Path, str] = {}
        self._is_overtaken = False  # by a change since the present reading began
        self._behind: dict[Key, None] = {}  # light curves whose dark one has changed
        self._catching_up = QTimer(self)
        self._catching_up.timeout.connect(self._catch_up)

    def open(self, paths: Iterable[Path]) -> None:
        self._paths = list(dict.fromkeys([*self._paths, *(path.resolve() for path in paths)]))
        self.refresh()

    def close_all(self) -> None:
        self._paths, self.items, self.errors, self._stamps = [], {}, {}, {}
        self._is_overtaken = True
        self.settled.emit()

    def refresh(self) -> None:
        """Analyse whatever is new or has changed, as `jvlab analyze` would."""
        self._is_overtaken = self.is_reading
        if self.is_reading:
            return
        self.is_reading, self._new_errors = True, {}
        self.progressed.emit("reading", 0, 0)
        self.worker.submit(
            analysing.analyse,
            list(self._paths),
            self._job(),
            dict(self._stamps),
            progress=self.progressed.emit,
            analysed=self._take,
            unreadable=self._new_errors.__setitem__,
            done=self._finish,
            failed=self._give_up,
        )

    def export(self, folder: Path) -> None:
        self.progressed.emit("exporting", 0, 0)
        self.worker.submit(
            analysing.export,
            list(self._paths),
            self._job(),
            folder,
            progress=self.progressed.emit,
            done=self._ending_with(lambda result: self._tell_of_export(*result)),
            failed=self._ending_with(lambda why: self.failed.emit(f"The export failed: {why}")),
        )

    def pair(self, key: Key) -> list[Item]:
        """A light curve and its dark one, or a dark curve and its brightest. The light is first."""
        item = self.items[key]
        if item.dark_key in self.items:
            return [item, self.items[item.dark_key]]
        lit = [other for other in self.items.values() if other.dark_key == key]
        return [max(lit, key=lambda other: other.tag.photocurrent), item] if lit else [item]

    def name(self, key: Key) -> str:
        return self._names[key]

    def file_hand(self, key: Key) -> FileByHand:
        return self._hands[key[0]]

    def hand(self, key: Key) -> CurveByHand:
        return self._hands[key[0]].curve(key[1])

    def adjust(self, key: Key, dragging: bool = False, **values: Any) -> None:
        """Change windows, N, Rs or G, at once. Raises ConfigError for an impossible value."""
        self._note(
            {key[0]: self.file_hand(key).with_curve(key[1], self.hand(key).changed(**values))}
        )
        if dragging:
            item, settings = self.items[key], self.hand(key).under(Settings())
            self.items[key] = replace(item, analysis=replotted(item.analysis, settings))
            self.reworked.emit(key, True)
            return
        self._rework(key)
        self._save()
        self._behind |= {k: None for k, item in self.items.items() if item.dark_key == key}
        self._catching_up.start()

    def change(self, values: Mapping[Key, Mapping[str, Any]], **units: str | None) -> None:
        """Change anything on any curves, and analyse them anew. Raises ConfigError."""
        self._note(self._changed(values, units))
        self._save()
        self.refresh()

    def choose(self, keys: Iterable[Key], **choices: Any) -> None:
        """Take curves out of their series, or let them in. Raises ConfigError."""
        hands = self._changed(dict.fromkeys(keys, choices), {})
        self._hands |= hands
        self._unsaved |= hands.keys()
        self._is_overtaken = True
        self._save()
        self._find_left_out()
        self.rechosen.emit()

    def _changed(
        self, values: Mapping[Key, Mapping[str, Any]], units: Mapping[str, str | None]
    ) -> dict[Path, FileByHand]:
        hands = {key[0]: self.file_hand(key).model_copy(update=units) for key in values}
        for (path, place), own in values.items():
            hands[path] = hands[path].with_curve(place, hands[path].curve(place).changed(**own))
        return hands

    def _find_left_out(self) -> None:
        tags = [item.tag for item in self.items.values()]
        kept = analysing.selection_of(self._hands).applied_to(tags)
        self.left_out = {key for key, a, b in zip(self.items, tags, kept, strict=True) if a != b}

    def _job(self) -> Job:
        return Job(unsaved={path: self._hands[path] for path in self._unsaved})

    def _note(self, hands: Mapping[Path, FileByHand]) -> None:
        self._hands |= hands
        self._unsaved |= hands.keys()
        self._is_overtaken = True
        for path in hands:
            self._stamps.pop(path, None)

    def _save(self) -> None:
        for folder in {path.parent for path in self._unsaved}:
            hands = {path: self._hands[path] for path in self._unsaved if path.parent == folder}
            try:
                by_hand.save(hands)
            except (OSError, ConfigError) as error:
                self.failed.emit(
                    f"What you set by hand is not saved in {folder} ({error}). It holds in this "
                    "window and its exports. To keep it, work on a copy of the files."
                )
            else:
                self._unsaved -= hands.keys()

    def _rework(self, key: Key) -> None:
        item = self.items[key]
        dark = self.items.get(item.dark_key) if item.dark_key else None
        partner = (dark.analysis.curve, self.hand(dark.key)) if dark else None
        earlier = item.analysis
        analysis = self.file_hand(key).analyze(
            key[1], earlier.curve, Settings(), partner, earlier.fits
        )
        if earlier.hysteresis_index is not None:
            flags = [raised for raised in earlier.flags if raised.code == "hysteresis"]
            index = earlier.hysteresis_index  # it rests on the figures of merit alone
            analysis = replace(analysis, hysteresis_index=index, flags=(*analysis.flags, *flags))
        self.items[key] = Item(key, item.tag, item.dark_key, analysis)
        self.reworked.emit(key, False)

    def _catch_up(self) -> None:
        if not self._behind:
            self._catching_up.stop()
        elif (key := self._behind.popitem()[0]) in self.items:
            self._rework(key)

    def _take(self, file: AnalysedFile) -> None:
        is_outdated = self._is_overtaken and file.hand != self._hands.get(file.path, file.hand)
        if is_outdated or not self._paths:
            return
        self._hands[file.path], self._stamps[file.path] = file.hand, file.stamp
        count = len(file.analyses)
        while self.items.pop((file.path, count), None):  # the file has lost curves
            count += 1
        for place, pickled in enumerate(file.analyses):
            key = (file.path, place)
            self.items[key] = Item(key, file.tags[place], file.darks[place], pickle.loads(pickled))
            self._names.setdefault(key, one_line(display_name(self.items[key].analysis)))
            self.arrived.emit(key)

    def _finish(self, readable: dict[Path, FileByHand]) -> None:
        self.is_reading = False
        if self._is_overtaken:
            self.refresh()
            return
        order = {path: place for place, path in enumerate(readable)}
        kept = sorted((key for key in self.items if key[0] in order), key=lambda k: order[k[0]])
        self.items = {key: self.items[key] for key in kept}
        self._hands |= readable  # a choice that was saved from elsewhere changes no stamp
        names = display_names(item.analysis for item in self.items.values())
        self._names = dict(zip(kept, map(one_line, names), strict=True))
        self._find_left_out()
        self._stamps = {path: stamp for path, stamp in self._stamps.items() if path in order}
        news = [(p, why) for p, why in self._new_errors.items() if self.errors.get(p) != why]
        self.errors = self._new_errors
        self.progressed.emit("", 0, 0)
        self.settled.emit()
        if news:
            self.failed.emit("\n".join(f"{path.name} was not read: {why}" for path, why in news))

    def _tell_of_export(self, folder: Path, written: Written) -> None:
        if written.faults:
            heading = f"The export to {folder} is not whole."
            self.failed.emit("\n".join([heading, *written.faults, *written.notes]))
        else:
            self.exported.emit(folder, written.notes)

    def _give_up(self, why: str) -> None:
        self.is_reading = False
        self.progressed.emit("", 0, 0)
        self.failed.emit(f"The files could not be analysed: {why}")

    def _ending_with(self, then: Callable[[Any], None]) -> Callable[[Any], None]:
        def end(result: Any) -> None:
            self.progressed.emit("", 0, 0)
            then(result)

        return end
