"""Printing. Whatever came from a user's file is shown as text, never obeyed as markup or terminal codes."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

TASK_FAILED, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 3, 130
"""Exit codes, which scripts rely on. The last is the shell's own for SIGINT."""
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def harmless(text: object) -> str:
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(text: object = "") -> None:
    print(harmless(text), flush=True)


def note(text: object) -> None:
    """Progress and errors, on standard error."""
    with suppress(OSError):
        print(harmless(text), file=sys.stderr, flush=True)


def say_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def say_table(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        say(indent + "  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def stdout_reserved(reserved: bool) -> Iterator[None]:
    """Send what skills and native libraries print to standard error, so that only the JSON reaches standard output."""
    if not reserved:
        yield
        return
    sys.stdout.flush()
    saved, stream = os.dup(1), sys.stdout
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        sys.stdout = stream
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A function that shows how long work is going, on one line of a terminal. Elsewhere it shows nothing."""
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda text: status.update(Text(harmless(text)))


@contextmanager
def steps() -> Iterator[Callable[[str], None]]:
    """The same for a few steps of some seconds each. Where there is no terminal, each gets a line."""
    if sys.stderr.isatty():
        with progress_line() as progress:
            yield progress
    else:
        yield note
