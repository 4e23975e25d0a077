"""The fields of our own topics, as JSON Schema. Foxglove offers only declared fields for plots.

Its parser takes one type for each field, needs `properties` on every object, and has no arrays of arrays. So the
`changes` of /tree and the `positions` of /joints/planned are not declared, and neither is what differs between skills.
"""

from typing import Any

_Type = dict[str, Any]
_BOOLEAN, _INTEGER, _NUMBER, _STRING = ({"type": name} for name in ("boolean", "integer", "number", "string"))


def _object(**fields: _Type) -> _Type:
    return {"type": "object", "properties": fields}


def _array(item: _Type) -> _Type:
    return {"type": "array", "items": item}


def _or_null(kind: _Type) -> _Type:
    """As OpenAPI says it, since a list of types would make Foxglove drop the topic."""
    return kind | {"nullable": True}


_FAILURE = {"code": _STRING, "message": _STRING, "node": _STRING, "evidence": _object()}
_NODE = _object(name=_STRING, type=_STRING, parent=_or_null(_INTEGER), ports=_object(), file=_STRING, line=_INTEGER)
_TOPICS = {
    "/run": _object(
        format=_INTEGER,
        versions=_object(),
        tree=_STRING,
        xml=_STRING,
        nodes=_array(_NODE),
        cell=_STRING,
        scene=_or_null(_STRING),
        seed=_INTEGER,
        inputs=_object(),
    ),
    "/tree": _object(tick=_INTEGER, wall=_NUMBER, failures=_array(_object(index=_INTEGER, **_FAILURE))),
    "/ports": _object(tick=_INTEGER, index=_INTEGER, inputs=_object(), outputs=_object()),
    "/dialogue": _object(text=_STRING, options=_array(_STRING), answer=_or_null(_STRING)),
    "/state": _object(state=_STRING),
    "/result": _object(
        status=_STRING,
        reason=_or_null(_object(**_FAILURE)),
        wall_s=_NUMBER,
        robot_s=_NUMBER,
        compute_s=_NUMBER,
        clean=_or_null(_BOOLEAN),
        truth=_or_null(_object()),
    ),
    "/devices/state": _object(
        now=_NUMBER,
        joints=_array(_NUMBER),
        force=_array(_NUMBER),
        elapsed=_NUMBER,
        width=_NUMBER,
        moving=_array(_BOOLEAN),
        odometry=_array(_NUMBER),
    ),
    "/devices/events": _object(
        device=_STRING,
        event=_STRING,
        sample=_INTEGER,
        code=_STRING,
        message=_STRING,
        intrinsics=_object(width=_INTEGER, height=_INTEGER, fx=_NUMBER, fy=_NUMBER, cx=_NUMBER, cy=_NUMBER),
        baseline_m=_or_null(_NUMBER),
        joints=_or_null(_array(_NUMBER)),
        angles=_array(_NUMBER),
        millimetres=_array(_INTEGER),
    ),
    "/joints/planned": _object(event=_STRING, times=_array(_NUMBER)),
    "/gripper/planned": _object(points=_array(_NUMBER)),
    "/workspace/objects": _object(
        shapes=_array(_object(number=_INTEGER, vertices=_array(_NUMBER), faces=_array(_INTEGER))),
        objects=_array(_object(name=_STRING, state=_STRING, library=_BOOLEAN, shape=_INTEGER, T=_array(_NUMBER))),
    ),
    "/access": _object(
        index=_INTEGER,
        target=_STRING,
        centre=_array(_NUMBER),
        direction=_STRING,
        vector=_array(_NUMBER),
        free=_BOOLEAN,
        why=_STRING,
    ),
}


def definition(topic: str) -> dict[str, Any]:
    return _TOPICS.get(topic, _object())
