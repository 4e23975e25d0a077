"""The errors that bt-grasp raises on purpose. Anything else is a bug."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class BtGraspError(Exception):
    """Base of every error that carries a message fit for the user."""


class InputError(BtGraspError):
    """A file, name or value that the user gave is wrong."""

    def __init__(self, cause: str, file: Path | str | None = None, line: int | None = None) -> None:
        self.cause, self.file, self.line = cause, file, line
        place = "" if file is None else f"{file}:{line}: " if line else f"{file}: "
        super().__init__(place + cause)


class DeviceError(BtGraspError):
    """A device, or the machine itself, cannot go on. It ends the run; no fallback catches it."""

    def __init__(self, code: str, message: str) -> None:
        self.code = code
        super().__init__(message)


class SkillFailure(BtGraspError):
    """Raised by a skill to make its node fail: a stable code, a sentence, and evidence for the log."""

    def __init__(self, code: str, message: str, evidence: Mapping[str, Any] | None = None) -> None:
        self.code, self.evidence = code, dict(evidence or {})
        super().__init__(message)


def suggest(name: str, valid: Iterable[str], most_listed: int = 12) -> str:
    """The end of a sentence about an unknown name: the nearest valid one, or else all of them if they are few."""
    by_lower = {option.lower(): option for option in sorted(valid)}
    if near := get_close_matches(name.lower(), by_lower, n=1):
        return f"; did you mean '{by_lower[near[0]]}'?"
    return f"; choose from {', '.join(by_lower.values())}" if 0 < len(by_lower) <= most_listed else ""
