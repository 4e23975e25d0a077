"""TOML and JSON files, validated against pydantic models, with errors that name the place."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, PositiveFloat, ValidationError

from bt_grasp.errors import InputError, suggest
from bt_grasp.files import read_text, warn_once
from bt_grasp.parsing import Location, line_of, parse_json, parse_toml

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
    return validate(parse_toml(text, path), model, path, text)


def read_json(path: Path, model: type[M]) -> M:
    text = read_text(path)
    return validate(parse_json(text, path), model, path, text)


def error_at(path: Path, location: Location, cause: str) -> InputError:
    """For a value that fits its model, but not the rest of its file or of the cell."""
    return InputError(f"{_named(location)}: {cause}", path, line_of(location, read_text(path)))


def validate(data: Any, model: type[M], path: Path | str, text: str = "", within: Location = ()) -> M:
    """Check parsed `data`, which is the whole of the file's `text` or the table `within` it.

    A model's `format` field holds, as its default, the newest version that can be read.
    """
    if isinstance(data, dict) and "format" in model.model_fields:
        newest = model.model_fields["format"].default
        if re.fullmatch(r"\d+(\.0)?", given := str(data.get("format"))) and float(given) > newest:
            raise InputError(f"has format {given}, and this bt-grasp reads up to {newest}; upgrade it", path)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        causes = []
        for problem in problems[:5]:
            place = _named((*within, *problem["loc"]))
            cause = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                key, table = str(problem["loc"][-1]), problem["loc"][:-1]
                misplaced = "; put it above the first table" if table and key in model.model_fields else ""
                cause = "unknown key" + (misplaced or suggest(key, _keys_at(model, table)))
            elif problem["type"] == "model_type":
                cause = "Input should be a table of keys and values"
            elif problem["type"] == "literal_error":
                cause += f", not {str(problem['input'])[:40]!r}"
            causes.append(f"{place}: {cause}" if place else cause)
        raise InputError("\n  ".join(causes), path, line_of((*within, *problems[0]["loc"]), text)) from error


def _named(location: Location) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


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
