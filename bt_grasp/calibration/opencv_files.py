"""The XML and JSON that OpenCV's FileStorage writes, as the documents that its YAML gives.

OpenCV's own parser is not used, since it is not made for files from elsewhere.
"""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from bt_grasp.calibration.yaml_files import MAX_YAML_DEPTH, Document
from bt_grasp.errors import InputError
from bt_grasp.files import read_text

_NOT_JSON = re.compile(r'(?P<string>"(?:[^"\\\n]|\\.)*+"?)|//.*|(?P<odd>-?\.(?:Nan|Inf))|(?<=\d)\.(?!\d)')
"""What OpenCV adds to JSON: comments, its words for what is not finite, and numbers that end in a point."""


def is_opencv(path: Path) -> bool:
    """Whether an XML or JSON file is one of FileStorage's."""
    return bool(re.search(r'<opencv_storage\b|"type_id"\s*:\s*"opencv-', read_text(path)))


def read_opencv_json(path: Path) -> Document:
    text = _NOT_JSON.sub(lambda found: found["string"] or ("NaN" if found["odd"] else ""), read_text(path))
    try:
        return Document.of(path, json.loads(text))
    except (ValueError, RecursionError) as error:
        cause = "it nests too deep" if isinstance(error, RecursionError) else getattr(error, "msg", error)
        raise InputError(f"is not valid JSON: {cause}", path, getattr(error, "lineno", None)) from error


def read_opencv_xml(path: Path) -> Document:
    return Document.of(path, _value(read_xml(path), path, 0))


def read_xml(path: Path) -> Element:
    """The root. Entities are refused."""
    # The text is decoded already, and some tools put a comment or a blank line before the declaration.
    text = re.sub(r"<\?xml[^<>]*\?>", "", read_text(path))
    try:
        return fromstring(text)
    except ParseError as error:
        raise InputError(f"is not valid XML: {str(error).partition(': line')[0]}", path, error.position[0]) from error
    except DefusedXmlException as error:
        raise InputError("declares an XML entity, which is not allowed", path) from error


def _value(element: Element, path: Path, depth: int) -> Any:
    """Numbers stay words until they are asked for. A sequence's items are words, or elements called _."""
    if depth > MAX_YAML_DEPTH:
        raise InputError(f"nests more than {MAX_YAML_DEPTH} deep", path)
    if element.get("type_id") == "binary":
        return (element.text or "").encode()
    if len(element):
        values = [(child.tag, _value(child, path, depth + 1)) for child in element]
        return [value for _, value in values] if element[0].tag == "_" else dict(values)
    words = [word.strip('"') for word in (element.text or "").split()]
    return words[0] if len(words) == 1 else words
