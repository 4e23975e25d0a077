"""TOML and JSON files, validated against pydantic models, with errors that name the place."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, PositiveFloat, ValidationError

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text, warn_once

Vector2 = tuple[float, float]
Vector3 = tuple[float, float, float]
M = TypeVar("M", bound=BaseModel)


def _rising(span: Vector2) -> Vector2:
    if span[0] >= span[1]:
        raise ValueError("the first value must be below the second")
    return span


Span = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_rising)]


class Table(BaseModel):
    """An immutable table of a user's file. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def read_toml(path: Path, model: type[M]) -> M:
    if not (text := read_text(path)).strip():
        warn_once(f"warning: {path} is empty")
    try:
        return validate(tomllib.loads(text), model, path, text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}", path) from error


def read_json(path: Path, model: type[M]) -> M:
    text = read_text(path)
    try:
        return validate(json.loads(text), model, path, text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}", path, getattr(error, "lineno", None)) from error


def validate(data: Any, model: type[M], path: Path | str, text: str = "") -> M:
    """Check parsed `data`. A model's `format` field holds, as its default, the newest version that can be read."""
    if isinstance(data, dict) and "format" in model.model_fields:
        newest = model.model_fields["format"].default
        if isinstance(data.get("format"), int) and data["format"] > newest:
            raise InputError(f"has format {data['format']}, and this bt-grasp reads up to {newest}; upgrade it", path)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        causes = []
        for problem in problems[:5]:
            place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
            cause = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                cause = "unknown key" + suggest(str(problem["loc"][-1]), _keys_at(model, problem["loc"][:-1]))
            elif problem["type"] == "literal_error":
                cause += f", not {str(problem['input'])[:40]!r}"
            causes.append(f"{place.lstrip('.')}: {cause}" if place else cause)
        raise InputError("\n  ".join(causes), path, _line_of(problems[0]["loc"], text)) from error


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[str(part)].annotation), model)
    return list(model.model_fields)


def _line_of(location: tuple[int | str, ...], text: str) -> int | None:
    """Follow a validation path through the text, as far as its keys and table headers can be found."""
    position, table = None, ""
    for part in location:
        if isinstance(part, int):
            headers = list(re.compile(rf"\[\[[\w.]*\b{table}\]\]").finditer(text, max((position or 0) - 40, 0)))
            position = headers[part].start() if part < len(headers) else position
        else:
            table = re.escape(part)
            found = re.compile(rf"(?<![\w-]){table}\"?\s*[=:\].]").search(text, position or 0)
            position = found.start() if found else position
    return None if position is None else text.count("\n", 0, position) + 1
