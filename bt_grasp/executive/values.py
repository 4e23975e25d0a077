"""The one set of conversions, for ports, scripts, switches and the arguments of subtrees."""

import dataclasses
import enum
import json
import math
import numbers
import re
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from py_trees.common import Status

from bt_grasp.errors import suggest
from bt_grasp.executive.status import RESULTS

Constants = Mapping[str, Any]
"""The members of the enums that the skills define, by name."""
NO_CONSTANTS: Constants = MappingProxyType({})
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_NUMBER = re.compile(r"[+-]?(?:(?P<whole>\d{1,400})|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)")
_LISTS = (list, tuple, deque)


class Key(str):
    """The type of a port that names a blackboard key, with or without braces."""


class Code(str):
    """The type of a port that holds a script."""


class Numeral(str):
    """An argument of no declared type that spells a number. Scripts take it as that; a text port gets it as written."""


class Placeholder(str):
    """Stands in a dry run for what a node would have written. It fits any port, and as a number it is 1."""


def argument(text: Any) -> Any:
    """A literal as it is given to a tree that does not say of what type it is."""
    return Numeral(text) if type(text) is str and _NUMBER.fullmatch(text.strip()) else text


def type_name(kind: Any) -> str:
    if get_origin(kind) in (Union, UnionType):
        return " | ".join(map(type_name, get_args(kind)))
    if arguments := get_args(kind):
        return f"{get_origin(kind).__name__}[{', '.join(map(type_name, arguments))}]"
    return {object: "any", Key: "key", Code: "script"}.get(kind) or getattr(kind, "__name__", str(kind))


def convert(value: Any, kind: Any, constants: Constants = NO_CONSTANTS) -> Any:
    """`value` as a `kind`, or ValueError. Text is parsed; numbers and enums convert where nothing is lost."""
    if kind in (object, Any):
        return value
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if isinstance(value, Placeholder):
        return stand_in(kind, value)
    if origin in (Union, UnionType):
        for option in arguments:
            with suppress(ValueError):
                return convert(value, option, constants)
    elif isinstance(value, str) and not isinstance(value, enum.Enum):
        return _parse(value, kind, constants)
    elif origin in _LISTS:
        if origin is deque and isinstance(value, deque):
            return value
        if isinstance(value, Sequence):
            return origin(convert(item, arguments[0], constants) if arguments else item for item in value)
    elif isinstance(value, origin):
        return value
    elif isinstance(value, enum.Enum):
        return _parse(value.name, kind, constants) if origin is str or _is_enum(origin) else convert(value.value, kind)
    elif isinstance(value, numbers.Real):
        return _from_number(value, origin)
    elif isinstance(value, dict) and dataclasses.is_dataclass(origin):
        return _from_fields(value, origin, constants)
    raise ValueError(f"needs {type_name(kind)}, not {type(value).__name__}")


def as_number(value: Any, constants: Constants = NO_CONSTANTS) -> Any:
    """A number, a boolean, an enum's member, or text that spells one of those, as a number. Else ValueError."""
    if isinstance(value, Placeholder):
        return 1
    if isinstance(value, str) and not isinstance(value, enum.Enum):
        word = value.strip()
        if match := _NUMBER.fullmatch(word):
            value = int(word) if match["whole"] and len(word) < 300 else float(word)
            if not math.isfinite(value):
                raise ValueError(f"the number '{word[:40]}' is too large")
        elif (value := _BOOLEANS.get(word.lower(), constants.get(word))) is None:
            raise ValueError(f"the text '{word[:40]}' is not a number")
    if isinstance(number := value.value if isinstance(value, enum.Enum) else value, numbers.Real):
        return number
    raise ValueError(f"a {type(value).__name__} is not a number")


def as_text(value: Any) -> str:
    """A value as a tree file would spell it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, _LISTS):
        return ";".join(map(as_text, value))
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def stand_in(kind: Any, placeholder: Placeholder) -> Any:
    """Some value of the type."""
    origin = get_origin(kind) or kind
    if origin in _LISTS:
        return origin([stand_in(next(iter(get_args(kind)), object), placeholder)])
    if _is_enum(origin):
        return next(iter(origin))
    if origin is Code:
        return "true"
    return origin(1) if origin in (bool, int, float) else placeholder


def compatible(written: Any, read: Any) -> bool:
    """Whether a value of type `written` could satisfy a port of type `read`."""
    if {written, read} & {object, Any}:
        return True
    if get_origin(written) in (Union, UnionType):
        return any(compatible(option, read) for option in get_args(written))
    if get_origin(read) in (Union, UnionType):
        return any(compatible(written, option) for option in get_args(read))
    source, sink = get_origin(written) or written, get_origin(read) or read
    if {source, sink} <= set(_LISTS):
        return not (get_args(written) and get_args(read)) or compatible(get_args(written)[0], get_args(read)[0])
    scalars = [kind in (bool, int, float, str) for kind in (source, sink)]
    if all(scalars) or issubclass(source, sink) or issubclass(sink, source):
        return True
    if any(scalars) and (_is_enum(source) or _is_enum(sink)):
        return True
    return source is str and (sink in (*_LISTS, dict, Path) or hasattr(sink, "from_text"))


def _is_enum(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, enum.Enum)


def _from_number(number: Any, kind: Any) -> Any:
    with suppress(OverflowError):
        if kind is float or (kind is int and float(number).is_integer()) or (kind is bool and number in (0, 1)):
            return kind(number)
    if kind is str:
        return as_text(number)
    if _is_enum(kind):
        return _member(as_text(number), kind)
    raise ValueError(f"needs {type_name(kind)}, not {type(number).__name__}")


def _from_fields(fields: dict[str, Any], kind: Any, constants: Constants) -> Any:
    try:
        types = get_type_hints(kind)
        return kind(**{name: convert(value, types.get(name, object), constants) for name, value in fields.items()})
    except (NameError, TypeError) as error:
        raise ValueError(f"needs {type_name(kind)}: {error}") from error


def _member(word: str, kind: Any) -> Any:
    members = RESULTS if kind is Status else kind.__members__
    by_value = {} if kind is Status else {as_text(member.value): member for member in members.values()}
    if word not in members and word not in by_value:
        raise ValueError(f"cannot be '{word}'{suggest(word, members)}")
    return members[word] if word in members else by_value[word]


def _parse(text: str, kind: Any, constants: Constants) -> Any:
    origin, word = get_origin(kind) or kind, text.strip()
    if _is_enum(origin):
        return _member(word, origin)
    if issubclass(origin, str):
        return str(text) if isinstance(text, Numeral) else text
    if origin is Path:
        return Path(text)
    if hasattr(origin, "from_text") and not (word.startswith("json:") and dataclasses.is_dataclass(origin)):
        return origin.from_text(text)
    if word.startswith("json:"):
        return convert(_json(word.removeprefix("json:")), kind, constants)
    if origin in _LISTS:
        return convert(_split(text, next(iter(get_args(kind)), object)), kind, constants)
    if origin in (bool, int, float):
        with suppress(ValueError):
            if origin is bool or word.lower() not in ("true", "false"):
                return _from_number(as_number(word, constants), origin)
    hint = "" if origin in (bool, int, float) else f"; write {{{word}}} to read it from the blackboard"
    raise ValueError(f"needs {type_name(kind)}, not the text '{text}'{hint}")


def _split(text: str, item_kind: Any) -> list[str]:
    """A last `;` only ends the list. A blank between two is an item, if the items are text."""
    *items, last = (item.strip() for item in text.split(";"))
    return [item for item in items if item or item_kind in (str, object, Any)] + [last] * bool(last)


def _json(text: str) -> Any:
    def finite(word: str) -> float:
        return float(as_number(word))

    try:
        return json.loads(text, parse_float=finite, parse_constant=finite)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid after 'json:': {error}") from None
