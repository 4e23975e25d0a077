"""The text of TOML, JSON and YAML files: errors that name the line and the cause, and finding a key's line."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bt_grasp.errors import InputError

Location = Sequence[int | str]
"""The keys and indices that lead to a value."""
_SHOWN = 60
"""Characters of a wrong line, so that the message fits one."""
_STRING_OR_COMMENT = re.compile(r"""\"(?:\\.|[^"\\])*"|'[^']*'|#.*""")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        raise _syntax_error("TOML", cause, path, text, int(line[1]) if line else None) from error


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _syntax_error("JSON", getattr(error, "msg", error), path, text, getattr(error, "lineno", None)) from error


def yaml_error(error: Exception, path: Path, text: str) -> InputError:
    """For what PyYAML raised."""
    if (mark := getattr(error, "problem_mark", None)) is None:
        return InputError(f"is not valid YAML: {error}", path)
    # With a no-break space after its colon, a key runs on, and the parser stumbles only on a later line.
    spaced = re.search(r"(?m)^[^#\n]*:[^\S \t\n]", text)
    line = min(mark.line, text.count("\n", 0, spaced.start())) if spaced else mark.line
    return _syntax_error("YAML", getattr(error, "problem", error), path, text, line + 1)


def _syntax_error(language: str, cause: object, path: Path, text: str, line: int | None) -> InputError:
    """A parser's complaint with the line that it is about, by default the last, and what may be unseen in that."""
    if not text.strip():
        return InputError(f"is not valid {language}: it is empty", path)
    lines = text.rstrip().split("\n")
    line = min(line or len(lines), len(lines))
    wrong = lines[line - 1].strip(" \t")
    message = f"is not valid {language}: {cause}, in `{''.join(filter(str.isprintable, wrong))[:_SHOWN]}`"
    if odd := [letter for letter in _STRING_OR_COMMENT.sub("", wrong) if not (letter.isascii() or letter.isalnum())]:
        message += f"; it has a {unicodedata.name(odd[0], 'control character').lower()}, so type it again in plain text"
    elif re.search(r'"[^"]*\\\w', wrong):
        message += "; write a path with / rather than \\"
    return InputError(message, path, line)


def line_of(location: Location, text: str) -> int | None:
    """Follow a location through the text, as far as its keys and table headers can be found."""
    position, end, table = None, len(text), ""
    for part in location:
        if isinstance(part, int):
            start = text.rfind("\n", 0, position or 0) + 1
            headers = [one.start() for one in re.compile(rf"\[\[[\w.]*\b{table}\]\]").finditer(text, start, end)]
            if part < len(headers):
                position, end = [*headers, end][part : part + 2]
        else:
            table = re.escape(part)
            keys = re.compile(rf"#.*|(?<![\w-])({table})\"?\s*[=:\].]").finditer(text, position or 0, end)
            position = next((key.start() for key in keys if key[1]), position)
    return None if position is None else text.count("\n", 0, position) + 1
