"""The thread that owns an open rig, so that it can be made safe while its user is away."""

import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from jvlab.acquisition.rig.operator import Operator, Request
from jvlab.acquisition.rig.waiting import Stopped
from jvlab.acquisition.safety.stop_requests import CTRL_C, Controls, Interrupts
from jvlab.errors import RunError
from jvlab.wording import duration

T = TypeVar("T")

# On Windows, Ctrl-C cannot break a wait without a time-out.
_LOOK_EVERY_S = 0.1


class BenchThread:
    """`when_idle` is called on it, several times a second, whenever it has no work."""

    def __init__(self, operator: Operator, when_idle: Callable[[], None]) -> None:
        self.controls = Controls()
        self._interrupts = Interrupts(self.controls)
        self._operator = operator
        self._when_idle = when_idle
        self._one_call_at_a_time = threading.Lock()
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._to_caller: queue.SimpleQueue[tuple[Request, Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="jvlab bench", daemon=True).start()

    def call(self, work: Callable[[], T]) -> T:
        """Ctrl-C and its kin ask the work to stop, and take effect once it has."""
        result: Future[T] = Future()

        def do() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)
            self._to_caller.put(None)

        with self._one_call_at_a_time:
            self.controls.stop_cause = None
            with self._interrupts.listening():
                self._work.put(do)
                while not result.done():
                    self._answer_a_prompt()
            cause = self.controls.stop_cause
        if cause == CTRL_C:
            raise KeyboardInterrupt
        if cause in signal.Signals.__members__:
            raise SystemExit(cause)
        return result.result()

    def ask(self, request: Request, patience_s: float) -> float | None:
        """Prompts go to the caller's thread, which is the one that Ctrl-C can reach."""
        answer: Future[float | None] = Future()
        self._to_caller.put((request, answer))
        deadline = time.monotonic() + patience_s
        while not self.controls.is_stopped and time.monotonic() < deadline:
            with suppress(TimeoutError):
                return answer.result(_LOOK_EVERY_S)
        answer.cancel()
        if self.controls.is_stopped:
            raise Stopped
        raise RunError(f"nobody answered for {duration(patience_s)}, so the rig was made safe")

    def end(self) -> None:
        self._work.put(None)

    def _answer_a_prompt(self) -> None:
        try:
            prompt = self._to_caller.get(timeout=_LOOK_EVERY_S)
        except queue.Empty:
            return
        if prompt and prompt[1].set_running_or_notify_cancel():
            try:
                with self._interrupts.breaking_in():
                    answer = self._operator(prompt[0])
                prompt[1].set_result(answer)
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
