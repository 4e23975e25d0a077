"""A number that a module names has its reason beside it. One that depends on the cell belongs in the settings."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def is_number(node):
    """Whether an expression holds a number of its own. An index or a function's body is no threshold."""
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float, complex)
    if isinstance(node, ast.Subscript):
        return is_number(node.value)
    return not isinstance(node, ast.Lambda) and any(map(is_number, ast.iter_child_nodes(node)))


def is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def unexplained(source):
    """The lines of numeric constants with no docstring under them, or under the adjacent ones that follow them."""
    body, lines, explained = ast.parse(source).body, [], False
    for node, following in zip(body[::-1], [None, *body[:0:-1]], strict=False):
        assigns = isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None
        adjacent = following is not None and following.lineno == node.end_lineno + 1
        explained = assigns and adjacent and (is_docstring(following) or explained)
        if assigns and not explained and is_number(node.value):
            lines.append(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("A = 1", [1]),
        ('A = 1\n"""Why."""', []),
        ('A = 1\nB: float = -2.0\n"""Why both."""\nC = np.radians(3)', [4]),
        ('A = 1\n\nB = 2\n"""Why B."""', [1]),
        ('A = 1\ndef f(): ...\n"""Not under it."""', [1]),
        ('A = "text"\nB = A[0]\nC = True', []),
    ],
)
def test_the_check_itself(source, lines):
    assert unexplained(source) == lines


def test_every_numeric_constant_has_a_reason():
    files = sorted(path for package in ("bt_grasp", "skills") for path in (ROOT / package).rglob("*.py"))
    found = [f"{path.relative_to(ROOT)}:{line}" for path in files for line in unexplained(path.read_text())]
    assert not found, "these need a docstring that says why, or to be settings:\n" + "\n".join(found)
