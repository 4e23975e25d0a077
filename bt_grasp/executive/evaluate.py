"""Evaluating scripts against a blackboard."""

import enum
import math
import numbers
import operator
from collections.abc import Callable, Mapping
from typing import Any

from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.ports import as_text, convert
from bt_grasp.executive.script import ASSIGNMENTS, ScriptError, Term, parse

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


def evaluate(text: str, board: Blackboard, constants: Mapping[str, Any]) -> Any:
    """Run a script, and return the value of its last statement."""
    value = None
    for statement in parse(text).statements:
        value = _value(statement, board, constants)
    return value


def truth(value: Any) -> bool:
    """A value as a condition. Text that spells a boolean or a number counts as that; other text is true if any."""
    if isinstance(value, str):
        try:
            return bool(_number(value))
        except ScriptError:
            return bool(value)
    return len(value) > 0 if hasattr(value, "__len__") else bool(value)


def equal(left: Any, right: Any) -> bool:
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    if isinstance(left, enum.Enum) and isinstance(right, str | enum.Enum):
        return left.name == as_text(right)
    if isinstance(right, enum.Enum) and isinstance(left, str):
        return right.name == left
    return math.isclose(_number(left), _number(right), rel_tol=0, abs_tol=_EQUAL_WITHIN)


def _value(term: Term, board: Blackboard, constants: Mapping[str, Any]) -> Any:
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
            return -_number(operand(0)) if term.value == "-" else ~_integer(operand(0))
        case "?":
            return operand(1 if truth(operand(0)) else 2)
        case "&&":
            return truth(operand(0)) and truth(operand(1))
        case "||":
            return truth(operand(0)) or truth(operand(1))
        case "compare":
            values = [operand(index) for index in range(len(term.operands))]
            return all(map(_compare, term.value, values, values[1:]))
        case sign if sign in ASSIGNMENTS:
            return _assign(sign, term.operands[0].value, operand(1), board)
    return _combine(term.kind, operand(0), operand(1))


def _assign(sign: str, key: str, value: Any, board: Blackboard) -> Any:
    if key not in board:
        if sign != ":=":
            raise ScriptError(f"the key '{key}' does not exist yet; create it with ':='")
    elif sign not in (":=", "="):
        value = _combine(sign[0], board[key], value)
    elif isinstance(board[key], numbers.Real) and isinstance(value, str):
        value = _number(value)
    board[key] = value
    return value


def _compare(sign: str, left: Any, right: Any) -> bool:
    if sign in ("==", "!="):
        return equal(left, right) == (sign == "==")
    if not (isinstance(left, str) and isinstance(right, str)):
        left, right = _number(left), _number(right)
    return bool(_ORDER[sign](left, right))


def _combine(sign: str, left: Any, right: Any) -> Any:
    if sign == ".." or (sign == "+" and isinstance(left, str) and isinstance(right, str)):
        if len(text := as_text(left) + as_text(right)) > MAX_TEXT_CHARS:
            raise ScriptError(f"the text grew past the limit of {MAX_TEXT_CHARS} characters")
        return text
    if sign in _BITWISE:
        return _BITWISE[sign](_integer(left), _integer(right))
    try:
        result = _ARITHMETIC[sign](_number(left), _number(right))
    except ZeroDivisionError:
        raise ScriptError("division by zero") from None
    return float(result) if abs(result) > _EXACT_INTEGERS else result


def _number(value: Any) -> Any:
    if isinstance(value, enum.Enum):
        value = value.value
    if isinstance(value, numbers.Real):
        return value
    if isinstance(value, str):
        try:
            return convert(value, float | bool)
        except ValueError:
            raise ScriptError(f"the text '{value[:40]}' is not a number") from None
    raise ScriptError(f"a {type(value).__name__} is not a number")


def _integer(value: Any) -> int:
    if not float(number := _number(value)).is_integer():
        raise ScriptError(f"bitwise operators need whole numbers, not {number}")
    return int(number)
