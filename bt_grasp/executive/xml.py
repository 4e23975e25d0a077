"""XML with line numbers, within limits, and with no entities."""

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


def parse_xml(text: str, file: str) -> Tag:
    parser = create_parser()
    reader = _Reader(file, parser)
    parser.setContentHandler(reader)
    stripped = text.lstrip()
    if stripped.startswith("<?xml") and "?>" in stripped:
        # BehaviorTree.CPP accepts blank lines before the declaration. Dropping it in place keeps the line numbers.
        end = text.index("?>") + 2
        text = "\n" * text.count("\n", 0, end) + text[end:]
    try:
        parser.parse(StringIO(text))
    except SAXParseException as error:
        cause = error.getMessage()
        if "invalid token" in cause:
            cause += "; inside an attribute, write < as &lt; and & as &amp;"
        raise InputError(f"is not valid XML: {cause}", file, error.getLineNumber()) from error
    except DefusedXmlException as error:
        raise InputError("XML entities are not allowed in tree files", file, parser.getLineNumber()) from error
    return reader.open[0].children[0]
