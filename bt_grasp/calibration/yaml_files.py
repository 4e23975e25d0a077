"""YAML as calibration tools write it, which is not always YAML."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from bt_grasp.errors import InputError
from bt_grasp.files import read_text
from bt_grasp.geometry.poses import Array
from bt_grasp.parsing import yaml_error

MAX_YAML_CHARACTERS = 100_000
MAX_YAML_DEPTH = 20
"""Far more than a calibration needs. They keep a wrong or hostile file from stalling the parser."""
_PER_VIEW = re.compile(
    r"(?mi)^(?:image_points|grid_points|extrinsic_parameters|per_view_reprojection_errors):.*(?:\n(?:- | ).*)*+"
)
"""What OpenCV's samples save of every view. It is not needed, and with many views it alone would pass the limit."""


@dataclass(frozen=True)
class Document:
    """Keys are found whatever their case and underscores."""

    path: Path
    content: dict[str, Any]

    @classmethod
    def of(cls, path: Path, content: Any) -> "Document":
        if not isinstance(content, dict):
            raise InputError("holds no keys and values", path)
        return cls(path, {_plain(key): value for key, value in content.items()})

    def get(self, name: str, default: Any = None) -> Any:
        return self.content.get(_plain(name), default)

    def part(self, name: str) -> "Document":
        return Document.of(self.path, self.get(name))

    def size(self, images: tuple[int, int] | None) -> tuple[int, int] | None:
        """As stated. A side that is not stated is that of the `images`, if they are known."""
        names = "image_width", "image_height"
        if (resolution := self.matrix("cameraResolution", (2,))) is not None:  # OpenCV's interactive calibration.
            return int(resolution[0]), int(resolution[1])
        if self.get(names[0]) is None:
            return images
        width, height = (
            images[side] if images and self.get(name) is None else int(self.require(name, ()))
            for side, name in enumerate(names)
        )
        return width, height

    def matrix(self, names: str, shape: tuple[int, ...]) -> Array | None:
        """Under the first of the `names` that is there."""
        if (name := next((name for name in names.split() if self.get(name) is not None), None)) is None:
            return None
        try:
            value = self.get(name)
            value = value["data"] if isinstance(value, dict) else value
            if isinstance(value, bytes) or (isinstance(value, str) and value.startswith("$base64$")):
                raise InputError(f"'{name}' is in base64; save the file without OpenCV's BASE64 flag", self.path)
            return np.asarray_chkfinite(value, float).reshape(shape)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"'{name}' does not hold the right count of finite numbers", self.path) from error

    def require(self, name: str, shape: tuple[int, ...]) -> Array:
        if (found := self.matrix(name, shape)) is None:
            raise InputError(f"needs '{name}'", self.path)
        return found


def read_yaml(path: Path) -> Document:
    if (text := read_text(path)).startswith("%YAML"):
        text = _PER_VIEW.sub(lambda found: "\n" * found[0].count("\n"), text)
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_YAML_CHARACTERS} characters for a calibration file", path)
    # OpenCV writes a directive, tags and colons with no space after them.
    text = re.sub(r"(?m)^( *\w+):(?=\S)", r"\1: ", re.sub(r"(?m)^%YAML.*$|!!opencv-\S+", "", text))
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if isinstance(event, yaml.AliasEvent) or depth > MAX_YAML_DEPTH:
                raise InputError(
                    f"uses an alias, or nests more than {MAX_YAML_DEPTH} deep",
                    path,
                    getattr(event.start_mark, "line", 0) + 1,
                )
        return Document.of(path, yaml.safe_load(text))
    except (yaml.YAMLError, ValueError) as error:
        raise yaml_error(error, path, text) from error


def _plain(key: Any) -> str:
    return str(key).lower().replace("_", "")
