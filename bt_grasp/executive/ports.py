"""Typed ports. A node declares each once; checking, conversion, help and the editor palette follow from that."""

from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar, overload

from bt_grasp.executive.values import Code, Key, as_text, compatible, convert, type_name

__all__ = ["Code", "InOut", "Input", "Key", "Output", "Port", "as_text", "compatible", "convert", "type_name"]

T = TypeVar("T")
REQUIRED: Any = type("Required", (), {"__repr__": lambda self: "REQUIRED"})()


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

    def given_in(self, ports: Mapping[str, Any]) -> Any:
        """What a node's attributes say of this port, or else its default."""
        given = ports.get(self.name, self.default)
        return self.default if self.is_blank(given) else given

    def is_left_out(self, value: Any) -> bool:
        """A subtree passes on no text for an optional value, such as a path, that its caller has not given."""
        blank = isinstance(value, str) and not value and self.type is not str
        return self.default is None and (value is None or blank)

    def is_blank(self, given: Any) -> bool:
        """Groot2 writes a port that was not filled in as no text. That is a value only for text and lists."""
        if not isinstance(given, str) or given.strip():
            return False
        try:
            convert(given, self.type)
        except ValueError:
            return True
        return False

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
