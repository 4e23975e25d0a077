"""From a URDF or xacro file to its XML."""

import io
import re
import threading
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from unittest.mock import patch
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring

from bt_grasp.description.packages import WHERE_TO_SAY, package_folders
from bt_grasp.errors import InputError
from bt_grasp.files import read_text, warn_once

_PREFIX = re.compile(r"[<\s]([A-Za-z_][\w.-]*):[A-Za-z_][\w.-]*(?=[\s=/>])")
_xacro_lock = threading.Lock()


def read_xml(path: Path, arguments: Mapping[str, str] | None = None, search: Sequence[Path] = ()) -> Element:
    """The <robot> element. A file that uses xacro is expanded, whatever its name ends in."""
    text = read_text(path)
    if "<xacro:" in re.sub(r"<!--.*?-->", "", text, flags=re.S) or path.suffix == ".xacro":
        text = _expanded(text, path, dict(arguments or {}), search)
    return parse_xml(text, path)


def parse_xml(text: str, source: Path | str) -> Element:
    """Other tools' tags often have a prefix that nothing declares, which ROS lets pass."""
    declared = {"xml", "xmlns", *re.findall(r"xmlns:([\w.-]+)", "".join(re.findall(r"<robot\b[^>]*>", text)[:1]))}
    missing = "".join(f' xmlns:{prefix}="{prefix}"' for prefix in sorted(set(_PREFIX.findall(text)) - declared))
    try:
        root: Element = fromstring(re.sub(r"<robot\b", f"<robot{missing}", _undeclared(text), count=1))
    except (ParseError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}", source) from error
    if root.tag.startswith("{"):
        default = root.tag.partition("}")[0] + "}"
        for element in root.iter():
            element.tag = element.tag.removeprefix(default)
    if root.tag != "robot":
        raise InputError(f"is no URDF: it holds <{root.tag}>, and not <robot>", source)
    return root


def _undeclared(text: str) -> str:
    """Without the XML declaration: the text is decoded already, and makers put comments before it."""
    return re.sub(r"<\?xml\s[^>]*\?>", "", text, count=1)


def _expanded(text: str, path: Path, arguments: dict[str, str], search: Sequence[Path]) -> str:
    import xacro.substitution_args

    lacking: list[str] = []

    def find(package: str) -> str:
        if (folder := next(package_folders(package, path, search), None)) is None:
            lacking.append(f"the package '{package}' cannot be found; {WHERE_TO_SAY}")
            raise LookupError(package)
        return str(folder.resolve())

    # xacro keeps its state in globals, and looks for packages only through an installed ROS.
    with (
        _xacro_lock,
        patch.object(xacro.substitution_args, "_eval_find", find),
        patch.dict(xacro.substitution_args._eval_dict, find=find),
        redirect_stderr(said := io.StringIO()),
    ):
        xacro.init_stacks(str(path))
        xacro.all_includes.clear()
        try:
            xacro.process_doc(document := xacro.parse(_undeclared(text)), dict(arguments))
        except Exception as error:  # An expression in the file may raise anything.
            cause = lacking[-1] if lacking else " ".join(str(error).split())
            hint = "; give it with --arg NAME=VALUE" * ("substitution argument" in cause)
            raise InputError(f"xacro: {cause}{hint}", xacro.filestack[-1] or path) from error
        texts = text + "".join(read_text(Path(file)) for file in set(xacro.all_includes))
    for line in said.getvalue().splitlines()[:5]:
        warn_once(f"{path}: xacro: {line}")
    for name in arguments:
        if not re.search(rf"""(name\s*=\s*["']|arg[ ('"]+){re.escape(name)}\b""", texts):
            warn_once(f"warning: {path} takes no argument '{name}'")
    return str(document.toxml())
