"""Trees as format 4 XML."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element as Tag
from xml.etree.ElementTree import SubElement, indent, tostring

from bt_grasp.executive.document import Definition, Model
from bt_grasp.executive.element import Element
from bt_grasp.executive.ports import REQUIRED, as_text, type_name


def format_trees(trees: Sequence[Definition], models: Mapping[str, Model]) -> str:
    """The first tree is the main one."""
    root = Tag("root", BTCPP_format="4", main_tree_to_execute=trees[0].id)
    for tree in trees:
        _add(SubElement(root, "BehaviorTree", ID=tree.id), tree.root)
    declared = SubElement(root, "TreeNodesModel")
    for tree in (tree for tree in trees if tree.id in models):
        model = SubElement(declared, "SubTree", ID=tree.id)
        for port in models[tree.id].ports.values():
            default = {} if port.default is REQUIRED else {"default": port.default}
            SubElement(model, f"{port.direction}_port", default, name=port.name, type=type_name(port.type))
    indent(root)
    return tostring(root, encoding="unicode")


def add_node(parent: Tag, element: Element) -> Tag:
    """Without its children."""
    attributes = {"ID": element.subtree} if element.subtree else {}
    attributes |= {"name": element.name} | {name: as_text(value) for name, value in element.ports.items()}
    attributes |= element.conditions | ({"_autoremap": "true"} if element.autoremap else {})
    tag = SubElement(parent, element.type if element.type.isidentifier() else "Action", attributes)
    if not element.type.isidentifier():
        tag.set("ID", element.type)
    return tag


def _add(parent: Tag, element: Element) -> None:
    tag = add_node(parent, element)
    for child in element.children:
        _add(tag, child)
