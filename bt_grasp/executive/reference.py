"""Node types and trees as a Markdown page."""

from collections.abc import Iterable, Iterator
from typing import Any

from bt_grasp.executive.document import Document
from bt_grasp.executive.ports import REQUIRED, Port, as_text, type_name
from bt_grasp.executive.registry import NodeType

_HEAD = """# Reference

Written by `bt-grasp skills --markdown`; do not edit it. A port with no default is required, and `none` marks one that
may be left out. [Trees](trees.md) has the language and the failure codes.
"""


def reference_page(types: Iterable[NodeType], documents: Iterable[Document]) -> str:
    sections: dict[str, list[str]] = {"Tasks": [], "Stages": [], "Skills and conditions": [], "Built-in nodes": []}
    for document in sorted(documents, key=lambda document: [tree.id for tree in document.trees]):
        for tree in document.trees:
            model = document.models.get(tree.id)
            metadata, ports = (model.metadata, model.ports.values()) if model else ({}, ())
            facts = [(f"Default {key}", [metadata[key]]) for key in ("cell", "scene") if key in metadata]
            section = "Tasks" if metadata.get("runnable") == "true" else "Stages"
            sections[section] += _entry(tree.id, tree.description, facts, ports)
    for kind in sorted(types, key=lambda kind: kind.name):
        facts = [("Fails with", list(kind.codes)), ("Moves", list(kind.moves)), ("Reads", list(kind.needs))]
        about = f"{kind.kind}. {kind.doc}" if kind.built_in or kind.kind == "Condition" else kind.doc
        section = "Built-in nodes" if kind.built_in else "Skills and conditions"
        sections[section] += _entry(kind.name, about, facts, kind.ports.values())
    return _HEAD + "".join(f"\n## {title}\n" + "\n".join(lines) + "\n" for title, lines in sections.items())


def _entry(name: str, about: str, facts: list[tuple[str, list[str]]], ports: Iterable[Port[Any]]) -> Iterator[str]:
    listed = [f"{label} {', '.join(f'`{value}`' for value in values)}." for label, values in facts if values]
    yield f"\n### {name}\n\n" + " ".join([*_text(about).split(), *listed])
    for number, port in enumerate(ports):
        if number == 0:
            yield "\n| port | direction | type | default | meaning |\n|---|---|---|---|---|"
        default = "" if port.default is REQUIRED else "none" if port.default is None else f'"{as_text(port.default)}"'
        kind = "" if port.type is object else f"`{type_name(port.type)}`"
        yield f"| `{port.name}` | {port.direction} | {kind} | {_text(default)} | {_text(port.doc)} |"


def _text(text: str) -> str:
    return " ".join(text.replace("&", "&amp;").replace("<", "&lt;").replace("|", "\\|").split())
