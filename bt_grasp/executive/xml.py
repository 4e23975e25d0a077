"""XML as leniently as BehaviorTree.CPP reads it, but with line numbers, within limits, and with no entities."""

import re
from dataclasses import dataclass, field
from io import StringIO
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from bt_grasp.errors import InputError

MAX_DEPTH = 200
MAX_NODES = 50_000
"""Far beyond any real tree. They bound the recursion, and subtrees that multiply."""
_MOST_MENDED = 8 * MAX_NODES
"""Tags, comments and the text between them. Mending is slow, so what follows so many is read as strict XML."""
_BARE_AMPERSAND = re.compile(r"&(?!(?:lt|gt|amp|quot|apos|#[0-9]++|#x[0-9a-fA-F]++);)")
_QUOTED = "\"[^\"]*+\"|'[^']*+'"
_PIECE = re.compile(
    rf"""(?P<ignored><!--.*?(?:-->|\Z) | <\?.*?(?:\?>|\Z))
    | <!\[CDATA\[.*?(?:]]>|\Z) | <![^<>]*+
    | (?P<tag><(?:[^<>"']++|{_QUOTED})*+)
    | (?P<text>[^<]++)""",
    re.DOTALL | re.VERBOSE,
)


@dataclass
class Tag:
    name: str
    attributes: dict[str, str]
    line: int
    children: list["Tag"] = field(default_factory=list)
    text: str = ""


class _Reader(ContentHandler):
    def __init__(self, file: str, parser: Any) -> None:
        super().__init__()
        self.open = [Tag("", {}, 0)]
        self._file, self._parser, self._count = file, parser, 0

    def startElement(self, name: str, attrs: Any) -> None:
        tag = Tag(name, dict(attrs), self._parser.getLineNumber())
        self._count += 1
        if len(self.open) > MAX_DEPTH:
            raise InputError(f"elements nest deeper than the limit of {MAX_DEPTH}", self._file, tag.line)
        if self._count > MAX_NODES:
            raise InputError(f"the file has more than the limit of {MAX_NODES} elements", self._file, tag.line)
        self.open[-1].children.append(tag)
        self.open.append(tag)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        # Only ports' descriptions are text, and they are short.
        if len(self.open[-1].text) < 2000:
            self.open[-1].text += content


def _mended(piece: re.Match[str]) -> str:
    """As strict XML, on the same lines. Comments and declarations go, so they may be anywhere and hold anything."""
    if piece["ignored"]:
        return "\n" * piece[0].count("\n") if piece[0].endswith(("-->", "?>")) else piece[0]
    if piece["tag"]:
        return re.sub(_QUOTED, lambda value: _escaped(value[0]) + " ", piece[0])
    return _escaped(piece[0]).replace("]]>", "]]&gt;") if piece["text"] else piece[0]


def _escaped(text: str) -> str:
    return _BARE_AMPERSAND.sub("&amp;", text).replace("<", "&lt;")


def parse_xml(text: str, file: str) -> Tag:
    parser = create_parser()
    reader = _Reader(file, parser)
    parser.setContentHandler(reader)
    try:
        parser.parse(StringIO(_PIECE.sub(_mended, text, _MOST_MENDED)))
    except UnicodeError as error:
        raise InputError("is not valid XML: it holds a character that is not Unicode", file) from error
    except SAXParseException as error:
        cause = error.getMessage()
        raise InputError(f"is not valid XML: {cause}", file, error.getLineNumber()) from error
    except DefusedXmlException as error:
        raise InputError("XML entities are not allowed in tree files", file, parser.getLineNumber()) from error
    return reader.open[0].children[0]
