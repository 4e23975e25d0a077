"""One tree file, in BehaviorTree.CPP's format 4 or 3, read into elements."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Literal

from bt_grasp.executive.element import POSTCONDITIONS, PRECONDITIONS, Element
from bt_grasp.executive.ports import REQUIRED, InOut, Input, Output, Port, convert, pointer
from bt_grasp.executive.xml import Tag, parse_xml

_EXPLICIT_FORMS = ("Action", "Condition", "Control", "Decorator")
_SUBTREE_TAGS = ("SubTree", "SubTreePlus", "Subtree")
_CONDITIONS = PRECONDITIONS + POSTCONDITIONS
_AUTOREMAP = ("_autoremap", "__autoremap", "__shared_blackboard")
_OLD_NAMES = {
    "SequenceStar": "SequenceWithMemory",
    "FallbackStar": "Fallback",
    "RetryUntilSuccesful": "RetryUntilSuccessful",
}
_OLD_PARALLEL_PORTS = {
    "threshold": "success_count",
    "success_threshold": "success_count",
    "failure_threshold": "failure_count",
}
_PORT_TAGS: dict[str, type[Port[Any]]] = {
    "input_port": Input,
    "output_port": Output,
    "inout_port": InOut,
    "bidirectional_port": InOut,
}
_MODEL_TYPES: dict[str, type] = {
    "int": int,
    "unsigned int": int,
    "double": float,
    "float": float,
    "bool": bool,
    "std::string": str,
    "string": str,
    "str": str,
}


@dataclass(frozen=True)
class Problem:
    file: str
    line: int
    severity: Literal["error", "warning"]
    message: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.severity}: {self.message}"


@dataclass(frozen=True)
class Model:
    """What a file's TreeNodesModel says of a node or a tree."""

    kind: str
    ports: dict[str, Port[Any]]
    metadata: dict[str, str]
    line: int = 0


@dataclass(frozen=True)
class Definition:
    """One <BehaviorTree>."""

    id: str
    root: Element
    description: str = ""
    file: str = "<python>"
    line: int = 0


@dataclass
class Document:
    file: str
    main: str | None = None
    line: int = 1
    trees: list[Definition] = field(default_factory=list)
    models: dict[str, Model] = field(default_factory=dict)
    includes: list[tuple[dict[str, str], int]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def read_document(text: str, file: str) -> Document:
    """Raises InputError only if the text is not XML; all other faults are collected in `problems`."""
    return _DocumentReader(file).read(parse_xml(text, file))


class _DocumentReader:
    def __init__(self, file: str) -> None:
        self._document = Document(file)
        self._format_3 = False

    def _error(self, tag: Tag, message: str) -> None:
        self._document.problems.append(Problem(self._document.file, tag.line, "error", message))

    def read(self, root: Tag) -> Document:
        document = self._document
        if root.name != "root":
            self._error(root, f'the outer element must be <root BTCPP_format="4">, not <{root.name}>')
            return document
        version = root.attributes.get("BTCPP_format", "3").strip().partition(".")[0]
        if version not in ("3", "4"):
            self._error(root, f"BTCPP_format is '{version}'; formats 3 and 4 can be read")
        self._format_3 = version == "3"
        document.main, document.line = root.attributes.get("main_tree_to_execute"), root.line
        for attribute in root.attributes:
            self._refuse_misspelling(root, attribute, ("BTCPP_format", "main_tree_to_execute"))
        for tag in root.children:
            if tag.name == "BehaviorTree":
                self._read_tree(tag)
            elif tag.name == "TreeNodesModel":
                for model in tag.children:
                    self._read_model(model)
            elif tag.name == "include" and "path" in tag.attributes:
                document.includes.append((tag.attributes, tag.line))
            else:
                # BehaviorTree.CPP passes over what it does not know. With no tree beside it, that is surely a slip.
                beside_a_tree = tag.name != "include" and any(other.name == "BehaviorTree" for other in root.children)
                message = f"<root> holds <BehaviorTree>, <TreeNodesModel> and <include path>, not <{tag.name}>"
                document.problems.append(
                    Problem(document.file, tag.line, "warning" if beside_a_tree else "error", message)
                )
        return document

    def _refuse_misspelling(self, tag: Tag, attribute: str, valid: tuple[str, ...]) -> None:
        """Editors add attributes of their own, which are ignored; one that resembles ours is a slip."""
        by_lower = {name.lower(): name for name in valid}
        if attribute not in valid and (near := get_close_matches(attribute.lower(), by_lower, 1, 0.8)):
            self._error(tag, f"unknown attribute '{attribute}'; did you mean '{by_lower[near[0]]}'?")

    def _read_tree(self, tag: Tag) -> None:
        name = tag.attributes.get("ID", "BehaviorTree")
        if len(tag.children) != 1:
            self._error(tag, f"tree '{name}' needs exactly one child, and has {len(tag.children)}; add a <Sequence>")
        children = tuple(map(self._element, tag.children))
        file = self._document.file
        stand_in = Element("Sequence" if children else "AlwaysFailure", name, {}, children, file=file, line=tag.line)
        root = children[0] if len(children) == 1 else stand_in
        description = " ".join(tag.attributes.get("_description", "").split())
        self._document.trees.append(Definition(name, root, description, file, tag.line))

    def _read_model(self, tag: Tag) -> None:
        ports, metadata = {}, {}
        for child in tag.children:
            if child.name in _PORT_TAGS and child.attributes.get("name", _AUTOREMAP[0]) not in _AUTOREMAP:
                name, kind = child.attributes["name"], _MODEL_TYPES.get(child.attributes.get("type", ""), object)
                default = child.attributes.get("default", REQUIRED)
                ports[name] = _PORT_TAGS[child.name](kind, " ".join(child.text.split()), default=default, name=name)
            elif child.name == "MetadataFields":
                for entry in child.children:
                    metadata.update(entry.attributes)
        if "ID" in tag.attributes:
            self._document.models[tag.attributes["ID"]] = Model(tag.name, ports, metadata, tag.line)
        else:
            self._error(tag, f"<{tag.name}> in a TreeNodesModel needs an ID")

    def _element(self, tag: Tag) -> Element:
        attributes, children = dict(tag.attributes), tag.children
        kind, subtree = tag.name, None
        if kind in _EXPLICIT_FORMS + _SUBTREE_TAGS:
            if "ID" not in attributes:
                self._error(tag, f"<{tag.name}> needs an ID")
                return Element("AlwaysFailure", tag.name, file=self._document.file, line=tag.line)
            kind = attributes.pop("ID")
            if tag.name in _SUBTREE_TAGS:
                kind, subtree = "SubTree", kind
        elif attributes.get("ID") == kind:
            del attributes["ID"]
        name = attributes.pop("name", "") or subtree or kind
        conditions = {key: script for key in _CONDITIONS if (script := attributes.pop(key, "")).strip()}
        autoremap = False
        for key in [key for key in attributes if key.startswith("_")]:
            value = attributes.pop(key)
            if key in _AUTOREMAP:
                try:
                    autoremap = convert(value or False, bool)
                except ValueError as error:
                    self._error(tag, f"{key} {error}")
            else:
                self._refuse_misspelling(tag, key, (*_CONDITIONS, "_autoremap"))
        if self._format_3:
            if kind == "Parallel":
                attributes = {_OLD_PARALLEL_PORTS.get(key, key): value for key, value in attributes.items()}
            if subtree and tag.name != "SubTreePlus":
                # Format 3's SubTree names the parent's keys without braces, at first in <remap> children.
                remaps = [child.attributes for child in children if child.name == "remap"]
                attributes |= {remap.get("internal", ""): remap.get("external", "") for remap in remaps}
                attributes = {key: text if pointer(key, text) else f"{{{text}}}" for key, text in attributes.items()}
                children = [child for child in children if child.name != "remap"]
        elements = tuple(map(self._element, children))
        file = self._document.file
        return Element(
            _OLD_NAMES.get(kind, kind), name, attributes, elements, conditions, subtree, autoremap, file, tag.line
        )
