"""Node types as a TreeNodesModel, which Groot2 imports as its palette."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bt_grasp.executive.nodes import nav2
from bt_grasp.executive.ports import REQUIRED, as_text, type_name
from bt_grasp.executive.registry import NodeType

_CPP_TYPES = {str: "std::string", float: "double"}
NOT_IN_BTCPP = {
    "Fail",
    "Abort",
    "ForEachItem",
    "TryEachItem",
    "RetryOn",
    "RepeatUntil",
    "InBackground",
    "AskBeforeMoving",
    *(node.__name__ for node in nav2.NODES),
}
"""The built-in nodes that Groot2 does not know of by itself."""


def palette_xml(types: Iterable[NodeType]) -> str:
    root = Element("root", BTCPP_format="4")
    root.append(nodes_model(kind for kind in types if not kind.built_in or kind.name in NOT_IN_BTCPP))
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def nodes_model(types: Iterable[NodeType]) -> Element:
    models = Element("TreeNodesModel")
    for kind in types:
        model = SubElement(models, kind.kind, ID=kind.name)
        for port in kind.ports.values():
            name = _CPP_TYPES.get(port.type) or type_name(port.type)
            entry = SubElement(model, f"{port.direction}_port", name=port.name, type=name)
            entry.text = port.doc
            if port.default is not REQUIRED:
                entry.set("default", "" if port.default is None else as_text(port.default))
        if kind.doc:
            SubElement(SubElement(model, "MetadataFields"), "Metadata", description=kind.doc)
    return models
