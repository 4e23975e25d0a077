"""The bodies of requests and answers, which are also the OpenAPI description's schemas."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

_Name = Annotated[StrictStr, Field(min_length=1, max_length=200)]
_Value = Annotated[StrictStr, Field(max_length=1000)] | StrictBool | StrictInt | Annotated[float, Field(strict=True)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class NewRun(_Request):
    tree: _Name = Field(description="One of those that GET /trees lists")
    inputs: dict[_Name, _Value] = Field(default={}, max_length=64, description="As for --set; a list is text with ;")

    @property
    def texts(self) -> dict[str, str]:
        return {key: value if isinstance(value, str) else json.dumps(value) for key, value in self.inputs.items()}


class Answer(_Request):
    question: StrictInt = Field(description="Its number")
    answer: _Name


class Reset(_Request):
    forget: StrictBool = Field(default=False, description="Also drop all that is remembered, a load too")


class Reason(BaseModel):
    code: str
    message: str


class Refused(BaseModel):
    error: Reason


class Asked(BaseModel):
    number: int
    text: str
    options: list[str]


class Run(BaseModel):
    id: str
    tree: str
    inputs: dict[str, Any]
    state: Literal["queued", "running", "paused", "stopping", "finished", "stopped", "fault"]
    question: Asked | None
    result: dict[str, Any] | None = Field(description="Null until the end, and then as `bt-grasp run --json`")


class CellState(BaseModel):
    cell: str
    state: Literal["idle", "running", "paused", "fault"]
    fault: Reason | None
    running: Run | None
    queue: list[Run]
