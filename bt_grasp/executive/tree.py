"""A loaded tree: check it, and build its nodes for a run."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.blackboard import Blackboard
from bt_grasp.executive.check import check_nodes
from bt_grasp.executive.dataflow import UNKNOWN, check_keys
from bt_grasp.executive.document import Definition, Document, Problem, read_document
from bt_grasp.executive.element import POSTCONDITIONS, PRECONDITIONS, Element
from bt_grasp.executive.expand import Expander, Instance, as_argument
from bt_grasp.executive.forest import Forest, locate_tree, search_path
from bt_grasp.executive.goals import TaskGoal, read_goals
from bt_grasp.executive.leaves import UserNode
from bt_grasp.executive.node import Context, Node
from bt_grasp.executive.ports import REQUIRED, Port, convert, pointer
from bt_grasp.executive.registry import NodeType, Registry, SkillSource
from bt_grasp.executive.writing import format_trees
from bt_grasp.files import read_text

_METADATA = ("achieves", "cell", "delivers", "description", "learns", "runnable", "scene")


class TreeError(InputError):
    """A tree has errors. `problems` holds them all."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = [problem for problem in problems if problem.severity == "error"]
        super().__init__("the tree has errors:\n" + "\n".join(map(str, self.problems)))


class Tree:
    """A tree with its subtrees and node types. It holds no run state, so it can be run any number of times."""

    def __init__(self, forest: Forest, registry: Registry, main: str | None = None) -> None:
        self._forest, self._registry = forest, registry
        document = forest.document
        defined = [tree.id for tree in document.trees]
        by_file_name = [name for name in defined if name == Path(document.file).stem]
        self._main = main or document.main or (defined[0] if len(defined) == 1 else next(iter(by_file_name), None))

    @property
    def name(self) -> str:
        return self._main or Path(self.file).stem

    @property
    def file(self) -> str:
        return self._forest.document.file

    @property
    def description(self) -> str:
        tree = self._forest.trees.get(self.name)
        return (tree.description if tree else "") or self.metadata.get("description", "")

    @property
    def metadata(self) -> Mapping[str, str]:
        """The attributes of the tree's <Metadata> elements."""
        model = self._forest.models.get(self.name)
        return model.metadata if model else {}

    @property
    def ports(self) -> Mapping[str, Port[Any]]:
        model = self._forest.models.get(self.name)
        return model.ports if model else {}

    def runnable(self) -> "Tree | None":
        """This tree; or if its file names none to run, the first that no other calls. None if there is no tree."""
        forest = self._forest
        if self._main:
            return self
        names = sorted(forest.own, key=self._called().__contains__)
        return Tree(forest, self._registry, names[0]) if names else None

    def _called(self) -> set[str]:
        forest = self._forest
        return {element.subtree or element.type for name in forest.own for element in _all(forest.trees[name].root)}

    def default(self, what: str) -> str | None:
        """The `cell` or `scene` that the tree names for itself. A path there is relative to the tree's file."""
        value = self.metadata.get(what)
        return str(Path(self.file).parent / value) if value and Path(value).suffix else value

    def to_xml(self) -> str:
        """One file with the tree and every subtree that it uses."""
        names = dict.fromkeys(
            [self.name, *(i.element.subtree for i in self.expand(stub=True).walk() if i.element.subtree)]
        )
        trees = [self._forest.trees[name] for name in names if name in self._forest.trees]
        return format_trees(trees, self._forest.models)

    def deliveries(self, inputs: Mapping[str, Any]) -> list[str]:
        """The objects that the tree's `delivers` metadata names, for telling whether a run was clean."""
        values = self._values(inputs)
        usual = "{object}" if "object" in values and "achieves" not in self.metadata else ""
        names = convert(self.metadata.get("delivers", usual), list[str])
        return [str(values.get(key, "")) if (key := pointer("", name)) else name for name in names]

    def goals(self, inputs: Mapping[str, Any]) -> list[TaskGoal]:
        """What the tree's `achieves` metadata says will hold at its end, for the same purpose."""
        line = model.line if (model := self._forest.models.get(self.name)) else None
        return read_goals(self.metadata.get("achieves", ""), self._values(inputs), self.file, line)

    def _values(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        return {name: port.default for name, port in self.ports.items()} | dict(inputs)

    def with_type(self, kind: NodeType) -> "Tree":
        """The same tree, knowing one more node type."""
        registry = copy(self._registry)
        registry.types = {kind.name: kind} | registry.types
        return Tree(self._forest, registry, self._main)

    def preceded_by(self, stage: str) -> "Tree":
        """The same tree, with a subtree that must succeed first. If the subtree uses it, it gets another name."""
        main = self._forest.trees[self.name]
        first = Element("SubTree", stage, subtree=stage, file=main.file, line=main.line)
        root = Element("Sequence", self.name, children=(first, main.root), file=main.file, line=main.line)
        forest = self._forest.replacing(replace(main, id=(both := f"{stage}-and-{self.name}"), root=first))
        used = {instance.element.subtree for instance in Tree(forest, self._registry, both).expand().walk()}
        name = both if self.name in used else self.name
        forest = self._forest.replacing(replace(main, id=name, root=root))
        forest.models |= {name: forest.models[self.name]} if self.name in forest.models else {}
        return Tree(forest, self._registry, name)

    def check(
        self,
        inputs: Mapping[str, Any] | None = None,
        devices: Collection[str] | None = None,
        stub: bool = False,
        rehearsal: bool = False,
    ) -> list[Problem]:
        """Every problem in the file. `devices` are the cell's; with `stub`, unknown nodes are taken on trust.

        In a `rehearsal`, with no robot, the hazards of reactive and parallel nodes are only warnings.
        """
        forest, document = self._forest, self._forest.document
        expander = Expander(forest, self._registry, stub)
        problems = []
        if self._main and self._main not in forest.trees:
            message = f"the main tree '{self._main}' is not defined{suggest(self._main, forest.trees)}"
            problems.append(Problem(document.file, document.line, "error", message))
        problems += self._check_metadata(inputs or {})
        called = self._called()
        for name in sorted(forest.own, key=lambda name: (name != self._main, name in called)):
            if name in expander.used:
                continue
            is_main = name == self._main
            try:
                board = self._root_board(name, inputs if is_main else None, unknown=True)
                root = expander.expand(forest.trees[name], board)
            except InputError as error:
                problems.append(Problem(str(error.file or document.file), error.line or 1, "error", error.cause))
                break
            problems += check_nodes(root, devices if is_main else None, stub or rehearsal, self._registry.constants)
            problems += check_keys(root, self._registry.constants, certain=is_main and not stub)
        unique = dict.fromkeys([*forest.problems, *expander.problems, *problems])
        return sorted(unique, key=lambda problem: (problem.file != document.file, problem.file, problem.line))

    def _check_metadata(self, inputs: Mapping[str, Any]) -> Iterator[Problem]:
        """Other tools have metadata of their own, so only a near miss of one of ours is pointed out."""
        line = model.line if (model := self._forest.models.get(self.name)) else 1
        for key in self.metadata:
            for meant in get_close_matches(key, _METADATA, 1, 0.8) if key not in _METADATA else ():
                yield Problem(self.file, line, "warning", f"the metadata '{key}' is not read; did you mean '{meant}'?")
        try:
            self.goals(inputs)
        except ValueError as error:
            yield Problem(self.file, line, "error", f"achieves: {error}")

    def require_sound(
        self,
        inputs: Mapping[str, Any],
        devices: Collection[str] | None = None,
        stub: bool = False,
        rehearsal: bool = False,
    ) -> None:
        """Raise InputError unless the tree can run with these inputs."""
        self._root_board(self.name, inputs, unknown=False)
        problems = self.check(inputs, devices, stub, rehearsal)
        if any(problem.severity == "error" for problem in problems):
            raise TreeError(problems)
        if not self.ports:
            # With no declared ports any key can be set, but one that no node mentions is a slip.
            mentioned = {key for instance in self.expand(stub=True).walk() for key in _keys_in(instance.element)}
            for key in inputs.keys() - mentioned:
                raise InputError(f"tree '{self.name}' has no input '{key}'{suggest(key, mentioned, 0)}")

    def expand(self, inputs: Mapping[str, Any] | None = None, stub: bool = False) -> Instance:
        """The main tree with its subtrees in place, on new blackboards."""
        if self._main not in self._forest.trees:
            trees = ", ".join(self._forest.own)
            cause = f"does not say which of its trees to run ({trees}); set main_tree_to_execute" if trees else ""
            raise InputError(cause or "holds no tree", self.file)
        board = self._root_board(self.name, inputs, unknown=inputs is None)
        return Expander(self._forest, self._registry, stub).expand(self._forest.trees[self.name], board)

    def build(
        self,
        context: Context,
        inputs: Mapping[str, Any],
        substitute: Callable[[Instance], NodeType | None] | None = None,
    ) -> list[Node]:
        """The nodes for one run, the root first. `substitute` may replace each instance's type."""
        context.constants, context.tree = self._registry.constants, self.name
        nodes: dict[Instance, Node] = {}
        for index, instance in enumerate(self.expand(inputs, stub=substitute is not None).walk()):
            kind, element = substitute(instance) if substitute else instance.type, instance.element
            if kind is None:
                raise InputError(f"unknown node '{element.subtree or element.type}'", element.file, element.line)
            node = nodes[instance] = kind.node(element, instance.board, context, index)
            if isinstance(node, UserNode):
                node.implementation, node.ports = kind.implementation, kind.ports
            if instance.parent:
                nodes[instance.parent].adopt(node)
        return list(nodes.values())

    def _root_board(self, name: str, inputs: Mapping[str, Any] | None, unknown: bool) -> Blackboard:
        model, board, inputs = self._forest.models.get(name), Blackboard(), inputs or {}
        ports = {key: port for key, port in model.ports.items() if port.reads} if model else {}
        for key, value in inputs.items():
            if model and model.ports and key not in ports:
                raise InputError(f"tree '{name}' has no input '{key}'{suggest(key, ports)}")
            board[key] = value
        for key, port in ports.items():
            value = inputs.get(key, port.default)
            if value is REQUIRED or (key not in inputs and pointer(key, value)):
                if not unknown:
                    raise InputError(f"tree '{name}' needs the input '{key}'; give it with --set {key}=...")
                board[key] = UNKNOWN
                continue
            try:
                if key in inputs:
                    board[key] = convert(value, port.type, self._registry.constants)
                else:
                    board[key] = as_argument(value, port, self._registry.constants)
            except ValueError as error:
                if key in inputs or not unknown:
                    raise InputError(f"the input '{key}' of tree '{name}' {error}") from error
                board[key] = UNKNOWN
        return board


def _all(element: Element) -> Iterable[Element]:
    stack = [element]
    while stack:
        yield (element := stack.pop())
        stack += element.children


def _keys_in(element: Element) -> set[str]:
    texts = [*map(str, element.ports.values()), *element.conditions.values(), *element.ports]
    words = {word for text in texts for word in "".join(c if c.isalnum() or c == "_" else " " for c in text).split()}
    return words | {key.lstrip("@") for name, text in element.ports.items() if (key := pointer(name, text))}


def load_tree(
    source: str | Path,
    *,
    skills: Iterable[SkillSource] | Registry = (),
    tree_path: Iterable[Path | str] = (),
    main: str | None = None,
) -> Tree:
    """Load a tree by its name, from a file, or from XML text.

    `skills` are classes, modules or Python files that add to the installed skills. `tree_path` adds folders in which
    trees are found by ID. `main` picks one tree from a file that has several.
    """
    folders = search_path(tree_path)
    if isinstance(source, str) and source.lstrip().startswith("<"):
        document = read_document(source, "<text>")
    else:
        path, found = locate_tree(source, folders)
        document, main = read_document(read_text(path), str(path)), main or found
    return Tree(Forest(document, folders), skills if isinstance(skills, Registry) else Registry(skills), main)


def node(kind: str | type | Callable[..., Any], /, *children: Element, **attributes: Any) -> Element:
    """One node for `build_tree`, with the attributes that its XML would have. Ports also take Python values."""
    type_name = kind if isinstance(kind, str) else kind.__name__
    subtree = attributes.pop("ID", "") if type_name == "SubTree" else None
    name = attributes.pop("name", subtree or type_name)
    conditions = {key: attributes.pop(key) for key in PRECONDITIONS + POSTCONDITIONS if key in attributes}
    autoremap = convert(attributes.pop("_autoremap", False), bool)
    return Element(type_name, name, attributes, children, conditions, subtree, autoremap)


def build_tree(
    root: Element, name: str = "main", *, skills: Iterable[SkillSource] = (), tree_path: Iterable[Path | str] = ()
) -> Tree:
    """A tree from `node(...)` calls rather than XML."""
    document = Document("<python>", name, trees=[Definition(name, root)])
    return Tree(Forest(document, search_path(tree_path)), Registry(skills))
