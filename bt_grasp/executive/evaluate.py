"""Evaluating scripts against a blackboard."""

import enum
import math
import numbers
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.script import ASSIGNMENTS, ScriptError, Term, parse
from bt_grasp.executive.values import (
    NO_CONSTANTS,
    Constants,
    Numeral,
    Placeholder,
    argument,
    as_number,
    as_text,
    convert,
)

MAX_TEXT_CHARS = 1_000_000
"""So that a script which doubles a text in a loop cannot use up the memory."""
_EQUAL_WITHIN = 1.2e-7
"""BehaviorTree.CPP compares numbers to within a float's epsilon."""
_EXACT_INTEGERS = 2**53
"""It computes in doubles; beyond this they, and we, lose digits rather than grow."""
_Binary = Callable[[Any, Any], Any]
_ARITHMETIC: dict[str, _Binary] = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BITWISE: dict[str, _Binary] = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_ORDER: dict[str, _Binary] = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}


def evaluate(text: str, board: Blackboard, constants: Constants) -> Any:
    """Run a script, and return the value of its last statement."""
    value = None
    for statement in parse(text).statements:
        value = _value(statement, board, constants)
    return value


def truth(value: Any) -> bool:
    """A value as a condition. Text that spells a boolean or a number counts as that; other text is true if any."""
    if isinstance(value, str | enum.Enum):
        with suppress(ValueError):
            return bool(as_number(value))
    return len(value) > 0 if hasattr(value, "__len__") else bool(value)


def equal(left: Any, right: Any, constants: Constants = NO_CONSTANTS) -> bool:
    """Two texts are compared as text, and an enum's member by its name or its number."""
    members = [isinstance(value, enum.Enum) for value in (left, right)]
    if all(members) and type(left) is type(right):
        return left is right
    if any(members) and all(isinstance(value, str | enum.Enum) for value in (left, right)):
        member, other = (left, right) if members[0] else (right, left)
        with suppress(ValueError):
            return convert(other, type(member)) is member
        if not all(members) or not all(isinstance(value.value, numbers.Real) for value in (left, right)):
            return False
    if _are_text(left, right):
        return bool(left == right)
    return math.isclose(_number(left, constants), _number(right, constants), rel_tol=0, abs_tol=_EQUAL_WITHIN)


def _are_text(left: Any, right: Any) -> bool:
    """A subtree's argument that spells a number is one, unless it meets text that does not."""
    if not (isinstance(left, str) and isinstance(right, str)):
        return False
    if isinstance(left, Numeral) or isinstance(right, Numeral):
        return not all(isinstance(argument(value), Numeral) for value in (left, right))
    return True


def _value(term: Term, board: Blackboard, constants: Constants) -> Any:
    def operand(index: int) -> Any:
        return _value(term.operands[index], board, constants)

    match term.kind:
        case "value":
            return term.value
        case "name":
            if term.value in constants:
                return constants[term.value]
            if term.value not in board:
                raise ScriptError(f"nothing has written the key '{term.value}'")
            return board[term.value]
        case "prefix":
            if term.value == "!":
                return not truth(operand(0))
            return -_number(operand(0), constants) if term.value == "-" else ~_integer(operand(0), constants)
        case "?":
            return operand(1 if truth(operand(0)) else 2)
        case "&&":
            return truth(operand(0)) and truth(operand(1))
        case "||":
            return truth(operand(0)) or truth(operand(1))
        case "compare":
            values = [operand(index) for index in range(len(term.operands))]
            return all(_compare(*link, constants) for link in zip(term.value, values, values[1:], strict=False))
        case sign if sign in ASSIGNMENTS:
            return _assign(sign, term.operands[0].value, operand(1), board, constants)
    return _combine(term.kind, operand(0), operand(1), constants)


def _assign(sign: str, key: str, value: Any, board: Blackboard, constants: Constants) -> Any:
    if key not in board:
        if sign != ":=":
            raise ScriptError(f"the key '{key}' does not exist yet; create it with ':='")
    elif sign not in (":=", "="):
        value = _combine(sign[0], board[key], value, constants)
    elif isinstance(board[key], numbers.Real) and isinstance(value, str):
        value = _number(value, constants)
    board[key] = value
    return value


def _compare(sign: str, left: Any, right: Any, constants: Constants) -> bool:
    if sign in ("==", "!="):
        return equal(left, right, constants) == (sign == "==")
    if not _are_text(left, right):
        left, right = _number(left, constants), _number(right, constants)
    return bool(_ORDER[sign](left, right))


def _combine(sign: str, left: Any, right: Any, constants: Constants) -> Any:
    if sign == ".." or (sign == "+" and _are_text(left, right)):
        if len(text := as_text(left) + as_text(right)) > MAX_TEXT_CHARS:
            raise ScriptError(f"the text grew past the limit of {MAX_TEXT_CHARS} characters")
        return Placeholder(text) if Placeholder in (type(left), type(right)) else text
    if sign in _BITWISE:
        return _BITWISE[sign](_integer(left, constants), _integer(right, constants))
    try:
        result = _ARITHMETIC[sign](_number(left, constants), _number(right, constants))
        return float(result) if abs(result) > _EXACT_INTEGERS else result
    except ZeroDivisionError:
        raise ScriptError("division by zero") from None
    except OverflowError:
        raise ScriptError("a number has grown too large") from None


def _number(value: Any, constants: Constants) -> Any:
    try:
        return as_number(value, constants)
    except ValueError as error:
        raise ScriptError(str(error)) from None


def _integer(value: Any, constants: Constants) -> int:
    if not float(number := _number(value, constants)).is_integer():
        raise ScriptError(f"bitwise operators need whole numbers, not {number}")
    return int(number)
