"""Typed ports. A node declares each once; checking, conversion, help and the editor palette follow from that."""

import enum
import math
import numbers
import re
from collections.abc import Sequence
from pathlib import Path
from types import UnionType
from typing import Any, Generic, Self, TypeVar, Union, get_args, get_origin, overload

from py_trees.common import Status

from bt_grasp.errors import suggest
from bt_grasp.executive.status import RESULTS

T = TypeVar("T")
REQUIRED: Any = type("Required", (), {"__repr__": lambda self: "REQUIRED"})()
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_INTEGER = re.compile(r"[+-]?\d+")


class Port(Generic[T]):
    """A named, typed connection between a node and the blackboard."""

    direction = ""
    reads = writes = False
    optional = False
    """Whether it reads None, rather than fail, while the key that is its default has not been written."""

    def __init__(
        self,
        type: type[T],
        doc: str = "",
        *,
        default: Any = REQUIRED,
        name: str = "",
        waits: bool = True,
        always: bool = False,
        released: bool = False,
    ) -> None:
        """An input that never `waits` for an InBackground branch takes its key as it was before that branch.

        An output that is `always` published is so after a SkillFailure too.
        A `released` port is kept for the trees of an earlier release, and left out of listings.
        """
        self.type: Any = type
        self.doc, self.default, self.name, self.attribute = doc, default, name, name
        self.waits, self.always, self.released = waits or self.writes, always, released

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.attribute, self.name = attribute, self.name or attribute

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else instance.read_port(self)

    def __set__(self, instance: Any, value: T) -> None:
        if not self.writes:
            raise AttributeError(f"'{self.name}' is an input port; declare it as InOut to write to it")
        instance.write_port(self, value)

    def is_left_out(self, value: Any) -> bool:
        """A subtree passes on no text for an optional value, such as a path, that its caller has not given."""
        blank = isinstance(value, str) and not value and self.type is not str
        return self.default is None and (value is None or blank)

    def may_lack(self, given: Any) -> bool:
        """Whether the key that it is `given` need not have been written."""
        if pointer(self.name, self.default):
            return self.optional and given == self.default
        return self.default is not REQUIRED


class Input(Port[T]):
    """A value that the node reads: a literal, or `{key}` from the blackboard. Required unless it has a default."""

    direction, reads = "input", True


class Output(Port[T]):
    """A value that the node writes to `{key}`. A tree may leave it unconnected."""

    direction, writes = "output", True


class InOut(Port[T]):
    """A `{key}` that the node reads and then replaces."""

    direction, reads, writes = "inout", True, True


class Key(str):
    """The type of a port that names a blackboard key, with or without braces."""


class Code(str):
    """The type of a port that holds a script."""


def declared_ports(cls: type) -> dict[str, Port[Any]]:
    """A subclass may replace a port, by another or by a plain attribute."""
    members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
    return {port.name: port for port in members.values() if isinstance(port, Port)}


def pointer(port: str, text: Any) -> str | None:
    """The key in `{key}`, or None for a literal. `{=}` is the key with the port's own name."""
    if not isinstance(text, str):
        return None
    text = text.strip()
    if text in ("=", "{=}"):
        return port
    if len(text) > 2 and text[0] == "{" and text[-1] == "}":
        return text[1:-1].strip()
    return text[2:-1] if len(text) > 3 and text.startswith("${") and text[-1] == "}" else None


def type_name(kind: Any) -> str:
    if get_origin(kind) in (Union, UnionType):
        return " | ".join(map(type_name, get_args(kind)))
    if arguments := get_args(kind):
        return f"{get_origin(kind).__name__}[{', '.join(map(type_name, arguments))}]"
    return {object: "any", Key: "key", Code: "script"}.get(kind) or getattr(kind, "__name__", str(kind))


def convert(value: Any, kind: Any) -> Any:
    """`value` as a `kind`, or ValueError. Text is parsed, lists at `;`; numbers convert where nothing is lost."""
    if kind in (object, Any):
        return value
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        for option in arguments:
            try:
                return convert(value, option)
            except ValueError:
                continue
    elif origin in (list, tuple):
        items = [item.strip() for item in value.split(";") if item.strip()] if isinstance(value, str) else value
        if isinstance(items, Sequence):
            return origin(convert(item, arguments[0]) if arguments else item for item in items)
    elif isinstance(value, str):
        return _parse(value, origin)
    elif isinstance(value, origin):
        return value
    elif isinstance(value, numbers.Real):
        number = float(value)
        if origin is float or (origin is int and number.is_integer()) or (origin is bool and number in (0, 1)):
            return origin(number)
        if origin is str:
            return as_text(value)
    raise ValueError(f"needs {type_name(kind)}, not {type(value).__name__}")


def as_text(value: Any) -> str:
    """A value as a tree file would spell it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, list | tuple):
        return ";".join(map(as_text, value))
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _parse(text: str, kind: type) -> Any:
    word = text.strip()
    if issubclass(kind, enum.Enum):
        members = RESULTS if kind is Status else kind.__members__
        if word not in members:
            raise ValueError(f"cannot be '{text}'{suggest(word, members)}")
        return members[word]
    if issubclass(kind, str):
        return text
    if kind is bool and word.lower() in _BOOLEANS:
        return _BOOLEANS[word.lower()]
    if kind is int and _INTEGER.fullmatch(word):
        return int(word)
    if kind is float:
        try:
            if math.isfinite(number := float(word)):
                return number
        except ValueError:
            pass
    if kind is Path:
        return Path(text)
    if hasattr(kind, "from_text"):
        return kind.from_text(text)
    hint = "" if kind in (bool, int, float) else f"; write {{{word}}} to read it from the blackboard"
    raise ValueError(f"needs {type_name(kind)}, not the text '{text}'{hint}")


def compatible(written: Any, read: Any) -> bool:
    """Whether a value of type `written` could satisfy a port of type `read`."""
    if {written, read} & {object, Any}:
        return True
    if get_origin(written) in (Union, UnionType):
        return any(compatible(option, read) for option in get_args(written))
    if get_origin(read) in (Union, UnionType):
        return any(compatible(written, option) for option in get_args(read))
    source, sink = get_origin(written) or written, get_origin(read) or read
    if {source, sink} <= {list, tuple}:
        return not (get_args(written) and get_args(read)) or compatible(get_args(written)[0], get_args(read)[0])
    if {source, sink} <= {bool, int, float, str} or issubclass(source, sink) or issubclass(sink, source):
        return True
    return source is str and (sink in (list, tuple, Path) or issubclass(sink, enum.Enum) or hasattr(sink, "from_text"))
