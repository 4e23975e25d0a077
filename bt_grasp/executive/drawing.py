"""A tree as indented text, as DOT, and as SVG."""

from collections.abc import Iterator
from xml.sax.saxutils import escape

from bt_grasp.executive.expand import Instance

_FILLS = {
    "Control": "#dce8f8",
    "Decorator": "#f8efd4",
    "SubTree": "#e6dcf5",
    "Condition": "#dff2df",
    "Action": "#ffffff",
}
_ROW, _INDENT, _CHARACTER = 28, 24, 7.9
"""Pixels, for a monospaced font of 13."""


def _title(instance: Instance) -> str:
    element = instance.element
    kind = f"SubTree {element.subtree}" if element.subtree else element.type
    return kind if element.name in (element.type, element.subtree) else f'{kind} "{element.name}"'


def _details(instance: Instance) -> list[str]:
    given = instance.element.ports | instance.element.conditions
    return [f"{name}={' '.join(str(value).split())}" for name, value in given.items()]


def _fill(instance: Instance) -> str:
    return _FILLS[instance.type.kind] if instance.type else "#eeeeee"


def _shown_children(instance: Instance, expand: bool) -> list[Instance]:
    # A tree that only calls another would otherwise show as one line.
    return instance.children if expand or instance.element.subtree is None or instance.parent is None else []


def _rows(instance: Instance, expand: bool, lead: str = "", branch: str = "") -> Iterator[tuple[Instance, str]]:
    yield instance, lead + branch
    children, lead = _shown_children(instance, expand), lead + {"": "", "├─ ": "│  ", "└─ ": "   "}[branch]
    for child in children:
        yield from _rows(child, expand, lead, "└─ " if child is children[-1] else "├─ ")


def as_text(root: Instance, expand: bool) -> str:
    """A subtree that is not opened is followed by its description."""
    lines = []
    for node, lead in _rows(root, expand):
        lines.append(f"{lead}{'  '.join([_title(node), *_details(node)])}")
        if node.description and not _shown_children(node, expand):
            lines.append(f"{lead.replace('├─', '│ ').replace('└─', '  ')}  {node.description}")
    return "\n".join([*lines, ""])


def as_dot(root: Instance, expand: bool) -> str:
    numbers = {node: number for number, (node, _) in enumerate(_rows(root, expand))}
    lines = ["digraph tree {", "  ordering=out;", '  node [shape=box, style="rounded,filled", fontname="sans-serif"];']
    for node, number in numbers.items():
        label = "\\n".join(text.replace("\\", "\\\\").replace('"', '\\"') for text in [_title(node), *_details(node)])
        lines.append(f'  n{number} [label="{label}", fillcolor="{_fill(node)}"];')
        lines += [f"  n{numbers[node.parent]} -> n{number};"] if node.parent else []
    return "\n".join([*lines, "}", ""])


def as_svg(root: Instance, expand: bool) -> str:
    """An outline, a node to a row, which stays legible at any size of tree and needs no Graphviz."""
    places: dict[Instance, tuple[int, int]] = {}
    shapes, width = [], 0.0
    for row, (node, lead) in enumerate(_rows(root, expand)):
        x, y = places[node] = 8 + len(lead) // 3 * _INDENT, 8 + row * _ROW
        title, details = _title(node), "  ".join(_details(node))
        box = len(title) * _CHARACTER + 16
        width = max(width, x + box + len(details) * _CHARACTER + 24)
        if node.parent:
            parent_x, parent_y = places[node.parent]
            shapes.append(f'<path d="M{parent_x + 12} {parent_y + 22}V{y + 11}H{x}" fill="none" stroke="#888"/>')
        shapes += [
            f'<rect x="{x}" y="{y}" width="{box:.0f}" height="22" rx="5" fill="{_fill(node)}" stroke="#555"/>',
            f'<text x="{x + 8}" y="{y + 16}">{escape(title)}</text>',
            f'<text x="{x + box + 8:.0f}" y="{y + 16}" fill="#666">{escape(details)}</text>',
        ]
    size = f'width="{width:.0f}" height="{len(places) * _ROW + 12}"'
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="monospace" font-size="13" xml:space="preserve">'
    )
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>", ""])
