"""What a task says that it achieves, so that a judge can score it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_GOAL = re.compile(r"(.+?) (?:(in|on|beside|poured into) (.+)|(closed))")
_PORT = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class TaskGoal:
    """Such as `cup on tray`, `fridge closed` or `tumbler poured into bowl`. `other` is an object or a place."""

    subject: str
    relation: str
    other: str = ""
    file: str | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)
    """Where it is written, for errors."""

    def __str__(self) -> str:
        return f"{self.subject} {self.relation} {self.other}".strip()


def read_goals(
    text: str, values: Mapping[str, Any], file: str | None = None, line: int | None = None
) -> list[TaskGoal]:
    """Goals separated by `;`, in which `{port}` stands for one of the values. Raises ValueError."""

    def filled(words: str | None) -> str:
        return _PORT.sub(lambda port: str(values[port[1]]), words or "")

    goals = []
    for part in filter(None, (" ".join(part.split()) for part in text.split(";"))):
        if not (found := _GOAL.fullmatch(part)):
            raise ValueError(f"'{part}' is none of: A in B, A on B, A beside B, A poured into B, or A closed")
        for port in set(_PORT.findall(part)) - set(values):
            raise ValueError(f"'{part}' names '{port}', which is not one of the tree's ports")
        goals.append(TaskGoal(filled(found[1]), found[2] or found[4], filled(found[3]), file, line))
    return goals
