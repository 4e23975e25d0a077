"""Finding the packages and meshes that a description names."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

_DEEPEST = 4
"""Folders below a search path in which a package is looked for, as in a workspace's src/maker/repository/package."""
WHERE_TO_SAY = "give its folder with --package-path, AMENT_PREFIX_PATH or ROS_PACKAGE_PATH"


def package_folders(name: str, near: Path | None = None, search: Sequence[Path] = ()) -> Iterator[Path]:
    """Every folder that may be the package: in `search`, round the file `near`, and then among what is installed."""
    above = list(near.resolve().parents) if near else []
    for folder in search:
        yield from _within(folder, name)
    yield from (folder for folder in above if _is_package(folder, name))
    # Wheels that are built from ROS packages keep their files under cmeel.prefix.
    prefixes = [*_listed("AMENT_PREFIX_PATH"), *(Path(path, "cmeel.prefix") for path in sys.path)]
    if name.isidentifier() and (spec := find_spec(name)) and spec.submodule_search_locations:
        yield Path(next(iter(spec.submodule_search_locations)))
    yield from filter(Path.is_dir, (prefix / "share" / name for prefix in prefixes if name))
    for folder in _listed("ROS_PACKAGE_PATH"):
        yield from _within(folder, name)
    yield from filter(Path.is_dir, (folder / name for folder in above[:_DEEPEST] if name))


def find_mesh(name: str, urdf: Path, search: Sequence[Path] = ()) -> Path | None:
    """A package that has been unpacked under another name is found too, if the description lies in it."""
    scheme, _, rest = name.replace("\\", "/").rpartition("://")
    above = list(urdf.resolve().parents)
    if scheme in ("package", "model"):
        package, _, within = rest.partition("/")
        options = [folder / within for folder in (*package_folders(package, urdf, search), *search, *above)]
        options += [folder / rest for folder in above[:2]]
    else:
        options = [folder / path for folder in above[:2] for path in (rest, unquote(rest))]
    return next(filter(os.path.isfile, options), None)


def _listed(variable: str) -> list[Path]:
    return [Path(part) for part in os.environ.get(variable, "").split(os.pathsep) if part]


def _within(folder: Path, name: str) -> Iterator[Path]:
    for depth in range(_DEEPEST + 1):
        below = sorted(folder.glob("*/" * depth)) if depth else [folder]
        yield from (found for found in below if found.is_dir() and _is_package(found, name))


def _is_package(folder: Path, name: str) -> bool:
    try:
        named = re.search(rb"<name>\s*([^<\s]+)", (folder / "package.xml").read_bytes())
    except OSError:
        named = None
    return folder.absolute().name == name or bool(named and named[1] == name.encode())
