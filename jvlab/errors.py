"""The exceptions that jvlab raises. Each message is written for the person at the bench."""

from pathlib import Path


class JvlabError(Exception):
    """Base of every error that jvlab raises on purpose."""


class ConfigError(JvlabError):
    """A rig, a procedure or an argument was refused. No output has been switched on."""

    @classmethod
    def at(cls, file: str, key: str, problem: str) -> "ConfigError":
        return cls(f"{file}: {key}: {problem}")


class InstrumentError(JvlabError):
    """An instrument reported an error, did not answer, or did not do as it was told."""


class LastingFault(InstrumentError):
    """A fault that trying again will not mend."""


class ReadError(JvlabError):
    """A file or a run folder holds no curve that jvlab can read."""


class RunError(JvlabError):
    """A campaign did not end well. What it measured is in `folder`."""

    def __init__(self, message: str, folder: Path | None = None) -> None:
        super().__init__(message)
        self.folder = folder


def describe(error: BaseException) -> str:
    """Word an exception for the journal or the screen."""
    if isinstance(error, JvlabError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
