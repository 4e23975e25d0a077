"""Text files of poses, as loggers, trackers and spreadsheets write them."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bt_grasp.errors import InputError
from bt_grasp.files import read_text
from bt_grasp.geometry.poses import Array

_COLUMNS = "t", "x", "y", "z", "qx", "qy", "qz", "qw"
_SYNONYMS = {"time": "t", "timestamp": "t", "stamp": "t", "tx": "x", "ty": "y", "tz": "z"}
_NO_VALUE = re.compile(r"(?i)|n/?a|null|none|-?nan\(\w*\)")
"""Beside nan and inf, which are numbers to Python."""
_MOST_CELLS = 64
"""On a line. Far more than a pose has, so that a wrong file cannot make a huge table."""
_MOST_LISTED = 5
"""Of the places that a warning names, so that it fits a line."""


def read_rows(path: Path, trim: bool = False) -> list[tuple[int, Array]]:
    """Each line's number and its numbers, with NaN for a cell that has none.

    A first line of names that has x, y, z, qx, qy, qz and qw says which columns to take, and in which order; any
    other is passed over. `trim` drops the empty cells at both ends of each line.
    """
    rows, first, columns = [], True, list[int]()
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not any(cells := _cells(line.partition("#")[0].strip(',;" \t') if trim else line)):
            continue
        if len(cells) > _MOST_CELLS:
            raise InputError(f"has more than {_MOST_CELLS} columns", path, number)
        if columns:
            cells = [cells[column] if column < len(cells) else "" for column in columns]
        try:
            rows.append((number, np.array([np.nan if _NO_VALUE.fullmatch(cell) else float(cell) for cell in cells])))
        except ValueError as error:
            # pandas calls a column without a name 'Unnamed: 8'.
            words = _cells(header := re.sub(r"Unnamed: \d+", "", line))
            if not first or any(re.fullmatch(r"[-+.\d]+", word) for word in words):
                wrong = str(error).partition(": ")[2][:40]
                raise InputError(f"holds something that is not a number: {wrong}", path, number) from error
            columns = _named_columns(header, timed=not trim)
        first = False
    return rows


def _named_columns(header: str, timed: bool) -> list[int]:
    """Where the time and the pose are; nothing if the names do not tell, or are just those, in their order."""
    names = [re.sub(r"[_.]", "", name) for name in _cells(re.sub(r" *(\(.*?\)|\[.*?\])", "", header.lower()))]
    names = [_SYNONYMS.get(name, name) for name in names]
    wanted = _COLUMNS if timed else _COLUMNS[1:]
    if any(names.count(name) != 1 for name in wanted) or tuple(filter(None, names)) == wanted:
        return []
    return [names.index(name) for name in wanted]


def _cells(line: str) -> list[str]:
    """Where semicolons part the cells, a comma is a decimal point."""
    line = line.partition("#")[0].replace('"', "").rstrip("; \t")
    parts = line.replace(",", ".").split(";") if ";" in line else line.split(",")
    return [word for part in parts for word in part.split() or [""]]


def read_stream(path: Path, warn: Callable[[str], None]) -> tuple[list[tuple[int, Array]], int]:
    """The lines of t, x, y, z, qx, qy, qz, qw with their numbers; and how many were skipped as holding no pose.

    A tracker that has lost its target writes NaN, empty cells, the time alone, or a quaternion of zeros.
    """
    rows = read_rows(path)
    table = np.full((len(rows), max((len(row) for _, row in rows), default=0)), np.nan)
    for cells, (_, row) in zip(table, rows, strict=True):
        cells[: len(row)] = row
    filled = np.isfinite(table).any(axis=0)
    columns = np.flatnonzero(filled) if filled.sum() >= len(_COLUMNS) else np.arange(len(filled))
    poses, skipped = [], []
    for cells, (number, row) in zip(table[:, columns], rows, strict=True):
        values, beyond = np.split(cells, [len(_COLUMNS)])
        cut_short = len(values) < len(_COLUMNS) or len(row) <= columns[len(_COLUMNS) - 1]
        if np.isfinite(beyond).any() or (cut_short and len(row) > 1 and np.isfinite(row).all()):
            raise InputError(f"needs {', '.join(_COLUMNS)} on each line, in seconds and metres", path, number)
        if cut_short or not np.isfinite(values).all() or not values[4:].any():
            skipped.append(number)
        else:
            poses.append((number, values))
    if poses and not filled.all():
        warn(f"warning: {path}: skipped the empty {_listed('column', (np.flatnonzero(~filled) + 1).tolist())}")
    if skipped:
        warn(f"warning: {path}: skipped {len(skipped)} of {len(rows)} rows with no pose: {_listed('line', skipped)}")
    return poses, len(skipped)


def _listed(noun: str, numbers: Sequence[int]) -> str:
    """Such as 'lines 4, 9-12'."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    named = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_MOST_LISTED]]
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(named)}" + " and others" * (len(runs) > _MOST_LISTED)
