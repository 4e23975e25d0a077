"""A tree file with all that it includes, and the search for subtrees by ID."""

import os
from collections.abc import Iterable, Iterator
from copy import copy
from pathlib import Path

from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.document import Definition, Document, Model, Problem, read_document
from bt_grasp.files import read_text

MAX_INCLUDE_DEPTH = 32
"""Far beyond any real project, and well within Python's recursion limit."""
_PACKAGE = Path(__file__).parent.parent


def bundled_trees() -> Path:
    """The folder of bundled trees: beside the package in a checkout, inside it in a wheel."""
    return _PACKAGE / "_trees" if (_PACKAGE / "_trees").is_dir() else _PACKAGE.parent / "trees"


def bundled_folders(released: bool = True) -> list[Path]:
    """Tasks, stages, and the subtrees that are kept only for the trees of earlier releases."""
    return [bundled_trees() / name for name in ("tasks", "stages", "released")[: 2 + released]]


def is_bundled(file: str | Path) -> bool:
    return Path(file).resolve().is_relative_to(bundled_trees().resolve())


def search_path(folders: Iterable[Path | str] = ()) -> list[Path]:
    """The given folders, those in BT_GRASP_TREE_PATH, and last the bundled trees."""
    given = [Path(folder) for folder in folders]
    for folder in given:
        if not folder.is_dir():
            raise InputError("is not a folder", folder)
    listed = [Path(folder) for folder in os.environ.get("BT_GRASP_TREE_PATH", "").split(os.pathsep) if folder]
    return [*given, *listed, *bundled_folders()]


def documents_in(folder: Path) -> Iterator[Document]:
    """The tree files in a folder. Other XML, and files that cannot be read, are passed over."""
    for path in sorted(folder.glob("*.xml")):
        try:
            yield read_document(read_text(path), str(path))
        except InputError:
            continue


def locate_tree(name: str | Path, folders: list[Path]) -> tuple[Path, str | None]:
    """The file for a path or a tree's ID, and in the second case the ID."""
    path = Path(name)
    if path.is_file() or path.suffix in (".xml", ".btproj") or len(path.parts) > 1:
        return path, None
    known = []
    for folder in folders:
        for document in documents_in(folder):
            known += [tree.id for tree in document.trees]
            if str(name) in known:
                return Path(document.file), str(name)
    raise InputError(f"there is no tree or file called '{name}'{suggest(str(name), known)}")


class Forest:
    """The trees that one document can reach."""

    def __init__(self, document: Document, folders: list[Path]) -> None:
        self.document = document
        self.trees: dict[str, Definition] = {}
        self.models: dict[str, Model] = {}
        self.problems: list[Problem] = []
        self.own: list[str] = []
        """The IDs from the document and its includes, as opposed to those found by searching."""
        path = Path(document.file)
        self._folders = [path.parent, *folders] if path.is_file() and not is_bundled(path) else folders
        self._loaded: set[Path] = set()
        self._listed: dict[Path, list[Document]] = {}
        self._add(document, (), searched=False)
        self.own = list(self.trees)
        for tree_id in self.own:
            self._honour_replacements(tree_id)

    def find(self, tree_id: str) -> Definition | None:
        """The tree with this ID: from the document and its includes, else beside it, else on the search path."""
        if tree_id not in self.trees and (holder := self._holder(tree_id)):
            self._add(holder, (), searched=True)
            self._honour_replacements(tree_id)
        return self.trees.get(tree_id)

    def replacing(self, tree: Definition) -> "Forest":
        """A copy, in which this tree stands for the one of its ID."""
        other = copy(self)
        other.trees, other.models = self.trees | {tree.id: tree}, dict(self.models)
        other.problems, other._loaded = list(self.problems), set(self._loaded)
        return other

    def _holder(self, tree_id: str) -> Document | None:
        for folder in self._folders:
            holders = [doc for doc in self._documents(folder) if any(tree.id == tree_id for tree in doc.trees)]
            if holders:
                return min(holders, key=lambda doc: Path(doc.file).stem != tree_id)
        return None

    def _documents(self, folder: Path) -> list[Document]:
        if folder not in self._listed:
            self._listed[folder] = list(documents_in(folder))
        return self._listed[folder]

    def _honour_replacements(self, tree_id: str) -> None:
        """A user's own `pick`, say, took effect in the `fetch` of an earlier release, and must go on doing so.

        So a bundled tree may have a stand-in, which is used if the user has one of the subtrees that it names.
        """
        path = bundled_trees() / "released" / "stand-ins" / f"{tree_id}.xml"
        if not (is_bundled(self.trees[tree_id].file) and path.is_file()):
            return
        stand_in = read_document(read_text(path), str(path))
        names = stand_in.models[tree_id].metadata["if_replaced"].split(";")
        holders = (self.trees.get(name) or self._holder(name) for name in names)
        if any(holder and not is_bundled(holder.file) for holder in holders):
            self.trees[tree_id] = stand_in.trees[0]

    def has(self, tree_id: str) -> bool:
        """Whether `find` would find it, which would also add it to `trees`."""
        return tree_id in self.trees or self._holder(tree_id) is not None

    def known_ids(self) -> set[str]:
        return {*self.trees, *(tree.id for docs in self._listed.values() for doc in docs for tree in doc.trees)}

    def _add(self, document: Document, including: tuple[Path, ...], searched: bool) -> None:
        path = Path(document.file).resolve()
        self._loaded.add(path)
        self.problems += document.problems
        shadowed = set()
        for tree in document.trees:
            if (first := self.trees.setdefault(tree.id, tree)) is not tree:
                shadowed.add(tree.id)
                if not searched:
                    message = f"tree '{tree.id}' is already defined at {first.file}:{first.line}"
                    self.problems.append(Problem(tree.file, tree.line, "error", message))
        defined_here = {tree.id for tree in document.trees}
        for name, model in document.models.items():
            # Editors copy a subtree's model into each file that uses it; the one beside the tree is the true one.
            if name not in shadowed and (name in defined_here or name not in self.models):
                self.models[name] = model
        for attributes, line in document.includes:
            try:
                included = _included_file(attributes, Path(document.file).parent)
                if included.resolve() in (*including, path):
                    raise InputError("includes itself, directly or through other files", included)
                if len(including) >= MAX_INCLUDE_DEPTH:
                    raise InputError(f"includes nest deeper than the limit of {MAX_INCLUDE_DEPTH}")
                if included.resolve() not in self._loaded:
                    self._add(read_document(read_text(included), str(included)), (*including, path), searched)
            except InputError as error:
                self.problems.append(Problem(document.file, line, "error", f"cannot include: {error}"))


def _included_file(attributes: dict[str, str], folder: Path) -> Path:
    path = Path(attributes["path"].replace("\\", "/"))
    if (package := attributes.get("ros_pkg")) and not path.is_absolute():
        prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        shares = [share for prefix in prefixes if prefix and (share := Path(prefix, "share", package)).is_dir()]
        if not shares:
            raise InputError(f"the ROS package '{package}' is not on AMENT_PREFIX_PATH")
        folder = shares[0]
    return folder / path
