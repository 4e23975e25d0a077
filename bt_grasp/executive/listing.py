"""The trees that can be named, and their ports, as plain values."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bt_grasp.executive.forest import bundled_folders, documents_in, search_path
from bt_grasp.executive.ports import REQUIRED, Port, as_text, type_name


def describe_ports(ports: Iterable[Port[Any]]) -> list[dict[str, Any]]:
    return [
        {
            "name": port.name,
            "direction": port.direction,
            "type": type_name(port.type),
            "required": port.reads and port.default is REQUIRED,
            "default": None if port.default in (REQUIRED, None) else as_text(port.default),
            "doc": port.doc,
        }
        for port in ports
    ]


def list_trees(tree_path: Iterable[Path], released: bool = False) -> list[dict[str, Any]]:
    """The tasks, and then the stages; with `released`, also those that are kept for earlier releases."""
    found: dict[str, dict[str, Any]] = {}
    kept = bundled_folders()[-1]
    folders = [folder for folder in search_path(tree_path) if released or folder != kept]
    for document in (document for folder in folders for document in documents_in(folder)):
        for tree in document.trees:
            model = document.models.get(tree.id)
            is_task = model.metadata.get("runnable") == "true" if model else tree.id == (document.main or tree.id)
            ports = describe_ports(model.ports.values() if model else ())
            entry: dict[str, Any] = {
                "name": tree.id,
                "task": is_task,
                "released": Path(tree.file).parent == kept,
                "description": tree.description,
                "file": tree.file,
                "ports": ports,
            }
            found.setdefault(tree.id, entry)
    return sorted(found.values(), key=lambda entry: (not entry["task"], entry["name"]))
