"""BehaviorTree.CPP's scripting language: the parser. `evaluate` runs what it produces."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

MAX_SCRIPT_CHARS = 10_000
MAX_SCRIPT_DEPTH = 100
"""Far beyond any real script, and within Python's recursion limit."""

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>0[xX][0-9a-fA-F]+ | \d+(?:\.(?!\.)\d*)?(?:[eE][+-]?\d+)?)(?!\w)
    | (?P<text>'[^']*' | "[^"]*")
    | (?P<name>@?[^\W\d]\w*)
    | (?P<sign>:= | [-+*/=!<>]= | && | \|\| | \.\. | [-+*/=<>!~&|^?:;()])
    )""",
    re.VERBOSE,
)
ASSIGNMENTS = (":=", "=", "+=", "-=", "*=", "/=")
COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
_LEVELS = (ASSIGNMENTS, ("?",), ("||",), ("&&",), COMPARISONS, ("|", "^"), ("&",), ("+", "-", ".."), ("*", "/"))
_POWER = {sign: power for power, signs in enumerate(_LEVELS, 1) for sign in signs}
_PREFIX_POWER = len(_LEVELS) + 1
"""How tightly each operator binds. Prefixes bind tightest."""


class ScriptError(ValueError):
    """A script cannot be parsed, or cannot be evaluated on the values at hand."""


@dataclass(frozen=True)
class Term:
    """An operator with its operands; or a literal ("value"), a key ("name") or a chain of comparisons ("compare")."""

    kind: str
    operands: tuple["Term", ...] = ()
    value: Any = None
    depth: int = 1


@dataclass(frozen=True)
class Script:
    statements: tuple[Term, ...]
    reads: tuple[str, ...]
    """Keys that must exist before the script runs."""
    writes: tuple[str, ...]
    uses: tuple[tuple[str, bool], ...] = ()
    """Both in the order of their first use, with whether it is a write. Two names may turn out to be one key."""


@lru_cache(maxsize=4096)
def parse(text: str) -> Script:
    if len(text) > MAX_SCRIPT_CHARS:
        raise ScriptError(f"the script is longer than the limit of {MAX_SCRIPT_CHARS} characters")
    parser = _Parser(text)
    statements = parser.statements()
    reads, writes = (tuple(key for key, writes in parser.uses if writes is wanted) for wanted in (False, True))
    return Script(statements, reads, writes, tuple(parser.uses))


class _Parser:
    def __init__(self, text: str) -> None:
        self.uses: dict[tuple[str, bool], None] = {}
        self._tokens: list[tuple[str, str, int]] = []
        position, end = 0, len(text.rstrip())
        while position < end:
            match = _TOKEN.match(text, position)
            if not match:
                rest = text[position:].lstrip()
                raise ScriptError(f"cannot read {rest[:12]!r} at character {len(text) - len(rest) + 1}")
            kind = str(match.lastgroup)
            self._tokens.append((kind, match[kind], match.start(kind) + 1))
            position = match.end()
        self._tokens.append(("end", "", end + 1))
        self._tokens.reverse()

    @property
    def _next(self) -> str:
        return self._tokens[-1][1]

    def _unexpected(self, wanted: str) -> ScriptError:
        _, text, column = self._tokens[-1]
        return ScriptError(f"expected {wanted} at character {column}, found {repr(text) if text else 'the end'}")

    def _expect(self, sign: str) -> None:
        if self._next != sign:
            raise self._unexpected(f"'{sign}'")
        self._tokens.pop()

    def statements(self) -> tuple[Term, ...]:
        found = [self._expression(1, 0)]
        while self._next:
            self._expect(";")
            if self._next not in ("", ";"):
                found.append(self._expression(1, 0))
        return tuple(found)

    def _expression(self, least_power: int, nesting: int) -> Term:
        _limit(nesting := nesting + 1)
        left = self._operand(nesting)
        while (power := _POWER.get(sign := self._next, 0)) >= least_power:
            if sign in COMPARISONS:
                operands, signs = [left], []
                while self._next in COMPARISONS:
                    signs.append(self._tokens.pop()[1])
                    operands.append(self._expression(power + 1, nesting))
                left = _term("compare", *operands, value=tuple(signs))
                continue
            self._tokens.pop()
            if sign == "?":
                then = self._expression(1, nesting)
                self._expect(":")
                left = _term("?", left, then, self._expression(power, nesting))
            elif sign in ASSIGNMENTS:
                if left.kind != "name":
                    raise ScriptError(f"the left side of '{sign}' must be a key")
                left = _term(sign, left, self._expression(power, nesting))
                self.uses[left.operands[0].value, True] = None
            else:
                left = _term(sign, left, self._expression(power + 1, nesting))
        return left

    def _operand(self, nesting: int) -> Term:
        kind, text, _ = self._tokens[-1]
        if kind == "end" or (kind == "sign" and text not in ("(", "-", "!", "~")):
            raise self._unexpected("a value")
        self._tokens.pop()
        if text == "(":
            inner = self._expression(1, nesting)
            self._expect(")")
            return inner
        if kind == "sign":
            return _term("prefix", self._expression(_PREFIX_POWER, nesting), value=text)
        if kind == "text":
            return Term("value", value=text[1:-1])
        if kind == "number":
            if len(text) > 40:
                raise ScriptError(f"the number {text[:12]}... has too many digits")
            is_hex = text[:2].lower() == "0x"
            return Term("value", value=int(text, 16) if is_hex else int(text) if text.isdecimal() else float(text))
        if text in ("true", "false"):
            return Term("value", value=text == "true")
        if self._next != ":=" and (text, True) not in self.uses:
            self.uses[text, False] = None
        return Term("name", value=text)


def _limit(depth: int) -> None:
    if depth > MAX_SCRIPT_DEPTH:
        raise ScriptError(f"the script nests deeper than the limit of {MAX_SCRIPT_DEPTH}")


def _term(kind: str, *operands: Term, value: Any = None) -> Term:
    _limit(depth := 1 + max(operand.depth for operand in operands))
    return Term(kind, operands, value, depth)
