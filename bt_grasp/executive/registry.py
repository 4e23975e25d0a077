"""The node types that trees can use: built-in ones, installed ones, and those from a user's files."""

import enum
import importlib.util
import inspect
import sys
import traceback
import typing
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from py_trees.behaviour import Behaviour

from bt_grasp.errors import InputError
from bt_grasp.executive.leaves import ConditionNode, SkillNode
from bt_grasp.executive.node import Node
from bt_grasp.executive.nodes import BUILT_IN
from bt_grasp.executive.plain import BehaviourNode
from bt_grasp.executive.ports import REQUIRED, Input, Port, declared_ports
from bt_grasp.executive.skill import Condition, Skill

SKILL_ENTRY_POINTS = "bt_grasp.skills"
_RESERVED = set(dir(Skill)) - {"group", "outside", "say", "ask"}
"""Those four came after ports could have their names."""
SkillSource = type | Behaviour | Callable[..., Behaviour] | ModuleType | Path | str


@dataclass(frozen=True)
class NodeType:
    """All that is known of a node type before a tree is built."""

    name: str
    kind: str
    node: type[Node]
    doc: str = ""
    ports: dict[str, Port[Any]] = field(default_factory=dict)
    codes: tuple[str, ...] = ()
    moves: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    long_running: bool = False
    implementation: Any = None
    heading: str = ""
    """The group of a stage, which has no class to say it."""

    @property
    def built_in(self) -> bool:
        return self.node in BUILT_IN and not self.heading

    @property
    def group(self) -> str:
        """Of a word for tasks. Users may have had its name first, so their skill or tree of that name replaces it."""
        group = self.implementation.group if self.node in (SkillNode, ConditionNode) else self.node.group
        return self.heading or (group if isinstance(group, str) else "")

    @property
    def released(self) -> bool:
        """Whether it is kept only for the trees of earlier releases."""
        return "released" in getattr(self.implementation, "__module__", "").split(".")[1:2]

    @property
    def current(self) -> "NodeType":
        """As listings show it: without the ports that are kept only for such trees."""
        return replace(self, ports={name: port for name, port in self.ports.items() if not port.released})


class Registry:
    """Node types by name, and the enum members that scripts can use as constants."""

    def __init__(self, sources: Iterable[SkillSource] = (), installed: bool = True) -> None:
        self.types = {node.__name__: describe_node(node) for node in BUILT_IN}
        self.constants: dict[str, Any] = {}
        for entry in entry_points(group=SKILL_ENTRY_POINTS) if installed else ():
            try:
                loaded = entry.load()
            except Exception as error:
                raise InputError(f"the installed skills '{entry.value}' cannot be loaded: {error}") from error
            self.add(loaded)
        for source in sources:
            self.add(source)

    def add(self, source: SkillSource) -> None:
        """Add a class, or every public one that a module or Python file defines. Later skills replace earlier ones."""
        if isinstance(source, Behaviour):
            source = _giving(source)
        if isinstance(source, Path | str):
            module = _import_file(Path(source))
            if not any(_classes_in(module)):
                raise InputError("defines no Skill, Condition or py_trees Behaviour class", source)
            source = module
        cls: Any
        for cls in _classes_in(source) if isinstance(source, ModuleType) else (source,):
            if inspect.isclass(cls) and issubclass(cls, enum.Enum):
                self.constants.update(cls.__members__)
            elif (taken := self.types.get(cls.__name__)) and taken.built_in and not taken.group:
                raise InputError(f"'{cls.__name__}' is a built-in node; give your class another name", _file_of(cls))
            else:
                self.types[cls.__name__] = _describe(cls)


def describe_node(node: type[Node]) -> NodeType:
    ports = declared_ports(node)
    return NodeType(node.__name__, node.kind, node, _doc(node), ports, node.codes, long_running=node.long_running)


def _describe(cls: Any) -> NodeType:
    name, doc = cls.__name__, _doc(cls)
    if inspect.isfunction(cls) or issubclass(cls, Behaviour):
        return _describe_behaviour(cls)
    if not issubclass(cls, Skill | Condition):
        raise InputError(f"'{name}' is not a Skill, a Condition or a py_trees Behaviour")
    ports = declared_ports(cls)
    for port in ports.values():
        if port.name in ("name", "ID", "cell") or port.name.startswith("_") or port.attribute in _RESERVED:
            raise InputError(f"{name} cannot have a port called '{port.name}': the name is reserved", _file_of(cls))
    for attribute in ("codes", "needs", "moves"):
        if isinstance(getattr(cls, attribute, ()), str):
            raise InputError(f"{name}.{attribute} must be a tuple; add a comma: ('...',)", _file_of(cls))
    if issubclass(cls, Condition):
        return NodeType(name, "Condition", ConditionNode, doc, ports, cls.codes, (), cls.needs, False, cls)
    return NodeType(name, "Action", SkillNode, doc, ports, cls.codes, cls.moves, cls.needs, True, cls)


def _describe_behaviour(cls: Any) -> NodeType:
    """Of its class, or of a function that builds it."""
    parameters = inspect.signature(cls).parameters
    try:
        hints = typing.get_type_hints(cls.__init__ if inspect.isclass(cls) else cls)
    except NameError:
        hints = {}
    ports: dict[str, Port[Any]] = {}
    for name, parameter in parameters.items():
        if name != "name" and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            default = REQUIRED if parameter.default is parameter.empty else parameter.default
            kind: Any = hints.get(name, type(default) if isinstance(default, bool | int | float) else object)
            ports[name] = Input(kind, default=default, name=name)
    takes_name = "name" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())

    def create(name: str, arguments: dict[str, Any]) -> Behaviour:
        if not isinstance(made := cls(**arguments, **({"name": name} if takes_name else {})), Behaviour):
            raise TypeError(f"{cls.__name__} gave a {type(made).__name__}, not a py_trees Behaviour")
        return made

    return NodeType(cls.__name__, "Action", BehaviourNode, _doc(cls), ports, implementation=create)


def _giving(behaviour: Behaviour) -> Callable[[], Behaviour]:
    """A tree that is built already goes by its root's name, and keeps its state from run to run."""

    def give() -> Behaviour:
        return behaviour

    give.__name__ = behaviour.name
    return give


def _doc(cls: type) -> str:
    return " ".join(
        inspect.cleandoc((vars(cls).get("__doc__") if inspect.isclass(cls) else cls.__doc__) or "")
        .split("\n\n")[0]
        .split()
    )


def _file_of(cls: type) -> str | None:
    return getattr(sys.modules.get(cls.__module__), "__file__", None)


def _classes_in(module: ModuleType) -> Iterator[type]:
    for name, member in vars(module).items():
        own = (
            name in module.__all__
            if hasattr(module, "__all__")
            else getattr(member, "__module__", None) == module.__name__
        )
        if not own or name.startswith("_"):  # First, since reading another's annotations may import much.
            continue
        if _builds_behaviour(member) or (
            inspect.isclass(member) and issubclass(member, Skill | Condition | Behaviour | enum.Enum)
        ):
            yield member


def _builds_behaviour(member: Any) -> bool:
    """Whether it is a function whose annotation says so."""
    try:
        return inspect.isfunction(member) and issubclass(typing.get_type_hints(member)["return"], Behaviour)
    except Exception:  # Annotations are a user's code, and may be anything.
        return False


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"bt_grasp_user_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError("is not a Python file" if path.exists() else "does not exist", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # As for a script, the file's own folder is importable.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        spec.loader.exec_module(module)
    except SyntaxError as error:
        raise InputError(f"SyntaxError: {error.msg}", error.filename or path, error.lineno) from error
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        raise InputError(f"{type(error).__name__}: {error}", path, lines[-1] if lines else None) from error
    return module
