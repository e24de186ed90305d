"""The thread that owns an open rig, so that it can be made safe while its user is away."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.acquisition.safety.stop_requests import CTRL_C, Controls

T = TypeVar("T")

# On Windows, Ctrl-C cannot break a wait without a time-out.
_LOOK_EVERY_S = 0.1


class BenchThread:
    """`when_idle` is called on it, several times a second, whenever it has no work."""

    def __init__(self, operator: Operator, when_idle: Callable[[], None]) -> None:
        self.controls = Controls()
        self._operator = operator
        self._when_idle = when_idle
        self._one_call_at_a_time = threading.Lock()
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._to_caller: queue.SimpleQueue[tuple[Request, Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="jvlab bench", daemon=True).start()

    def call(self, work: Callable[[], T]) -> T:
        """Ctrl-C asks the work to stop, and is raised once it has."""
        result: Future[T] = Future()

        def do() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)
            self._to_caller.put(None)

        with self._one_call_at_a_time:
            self.controls.stop_cause, interruption = None, None
            self._work.put(do)
            while not result.done():
                try:
                    self._answer_a_prompt()
                except (KeyboardInterrupt, SystemExit) as error:
                    interruption = error
                    self.controls.stop(CTRL_C)
        if interruption:
            raise interruption
        return result.result()

    def ask(self, request: Request) -> float | None:
        """Prompts go to the caller's thread, which is the one that Ctrl-C can reach."""
        answer: Future[float | None] = Future()
        self._to_caller.put((request, answer))
        while not self.controls.is_stopped:
            with suppress(TimeoutError):
                return answer.result(_LOOK_EVERY_S)
        answer.cancel()
        raise Stopped

    def end(self) -> None:
        self._work.put(None)

    def _answer_a_prompt(self) -> None:
        try:
            prompt = self._to_caller.get(timeout=_LOOK_EVERY_S)
        except queue.Empty:
            return
        if prompt and prompt[1].set_running_or_notify_cancel():
            try:
                prompt[1].set_result(self._operator(prompt[0]))
            except (Exception, Stopped) as error:
                prompt[1].set_exception(error)

    def _serve(self) -> None:
        while True:
            try:
                work = self._work.get(timeout=_LOOK_EVERY_S)
            except queue.Empty:
                work = self._when_idle
            if work is None:
                return
            work()
