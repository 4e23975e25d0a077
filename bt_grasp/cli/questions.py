"""Putting a run's questions to whoever is at the terminal, or to standard input."""

import os
import select
import sys
from contextlib import suppress

from bt_grasp.executive.dialogue import YES_OR_NO, Dialogue, Question


def prompt(question: Question) -> str:
    if question.options == YES_OR_NO:
        return f"{question.text}  [y/n]"
    return f"{question.text}  " + "  ".join(f"{n} {option}" for n, option in enumerate(question.options, 1))


class KeyAnswers:
    """One key answers, unless there are so many options that a number needs Enter after it."""

    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue, self._typed = dialogue, ""
        self.shown: Question | None = None
        """A key counts only for the question that has been drawn."""

    def takes(self, key: str) -> bool:
        if (question := self.shown) is None or question is not self._dialogue.question:
            self._typed = ""
            return False
        if question.options == YES_OR_NO:
            return key.lower() in ("y", "n") and self._dialogue.answer(key, question)
        self._typed += key * key.isdecimal()
        if self._typed and (key in "\r\n" or 10 * int(self._typed) > len(question.options)):
            number, self._typed = int(self._typed), ""
            if 0 < number <= len(question.options):
                self._dialogue.answer(question.options[number - 1], question)
        return key.isdecimal()


class LineAnswers:
    """A line of standard input answers each question. At its end, nobody is there any more."""

    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue, self._line = dialogue, b""
        self._asked: Question | None = None
        with suppress(OSError, ValueError, AttributeError):
            self._input = sys.stdin.fileno()
            # A background job that read from its terminal would be suspended.
            dialogue.attended = not os.isatty(self._input) or os.tcgetpgrp(self._input) == os.getpgrp()

    def poll(self) -> str:
        """Never waits. Gives what is to be printed."""
        if (question := self._dialogue.question) is None or not self._dialogue.attended:
            return ""
        if question is not self._asked:
            self._asked = question
            while os.isatty(self._input) and self._read():  # What was typed before is no answer to this.
                pass
            return prompt(question)
        while (byte := self._read()) not in (b"", b"\n"):
            self._line += byte
        if byte or (self._line and not self._dialogue.attended):
            typed, self._line = self._line.decode(errors="replace"), b""
            return "" if self._dialogue.answer(typed, question) else f"'{typed}' is no answer to: {prompt(question)}"
        return ""

    def _read(self) -> bytes:
        try:
            if not select.select([self._input], [], [], 0)[0]:
                return b""
            byte = os.read(self._input, 1)
        except OSError:
            byte = b""
        self._dialogue.attended = bool(byte)
        return byte
