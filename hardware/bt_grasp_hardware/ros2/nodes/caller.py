"""The node through which a tree's leaves use any action, service or topic."""

from __future__ import annotations

import math
import os
import re
from importlib import import_module
from typing import Any

from offers import suited_qos
from wire import Wire

WIRE = Wire.of_this_process() if __name__ == "__main__" else None
ENDINGS = {4: "succeeded", 5: "cancelled", 6: "aborted"}
"""Of action_msgs' GoalStatus."""
LONGEST_LIST = 1000
"""A longer one, such as an image's pixels, is cut to this."""


def interface(name: str, usual: str) -> Any:
    """By a name such as std_msgs/msg/String, whose middle may be left out."""
    parts = name.split("/")
    if len(parts) not in (2, 3) or not all(map(str.isidentifier, parts)) or parts[1:-1] not in ([], [usual]):
        raise ValueError(f"the type '{name}' is not of the form package/{usual}/Name")
    try:
        return getattr(import_module(f"{parts[0]}.{usual}"), parts[-1])
    except (ImportError, AttributeError):
        raise ValueError(f"the type '{name}' is not installed for the ROS Python") from None


def filled(message: Any, fields: Any, path: str = "") -> Any:
    kinds = message.get_fields_and_field_types()
    if not isinstance(fields, dict):
        raise ValueError(f"'{path}' needs fields, such as {{{next(iter(kinds), 'name')}: ...}}")
    for name, value in fields.items():
        place = f"{path}.{name}".lstrip(".")
        if name not in kinds:
            raise ValueError(f"there is no field '{place}'; choose from {', '.join(kinds)}")
        kind = re.findall(r"[\w/]+", kinds[name].replace("sequence<", ""))[0]
        many = kinds[name].startswith("sequence") or kinds[name].endswith("]")
        if many != isinstance(value, list):
            raise ValueError(f"the field '{place}' needs {kinds[name]}, not {value!r}")
        try:
            setattr(message, name, [one(kind, item, place) for item in value] if many else one(kind, value, place))
        except (AssertionError, OverflowError, TypeError) as error:
            raise ValueError(f"the field '{place}' cannot be {value!r}: {error}") from None
    return message


def one(kind: str, value: Any, place: str) -> Any:
    """Newer releases of ROS do not check a field when it is set, and end the process when it is sent."""
    if "/" in kind:
        return filled(interface(kind, "msg")(), value, place)
    if kind.endswith("string") and not isinstance(value, (dict, list, bool)):
        return str(value)
    if kind in ("float", "double") and type(value) in (int, float):
        return float(value)
    if kind == "boolean" and type(value) is bool:
        return value
    if type(value) is int and (whole := re.fullmatch(r"(u?)int(\d+)", "uint8" if kind in ("octet", "char") else kind)):
        low = 0 if whole[1] else -(2 ** (int(whole[2]) - 1))
        if low <= value < low + 2 ** int(whole[2]):
            return bytes([value]) if kind == "octet" else value
    raise ValueError(f"the field '{place}' needs {kind}, not {value!r}")


def plain(value: Any) -> Any:
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if hasattr(value, "__len__") and not isinstance(value, str):
        return [plain(item) for item in value[:LONGEST_LIST]]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Caller:
    """A call waits until the other end is there. Each then ends with one message of the kind `ended`."""

    def __init__(self, node: Any, wire: Wire, options: dict[str, Any]) -> None:
        self.node, self.wire = node, wire
        self.ends: dict[tuple[str, str, str], Any] = {}
        """Clients and publishers are kept, since finding a peer takes longer than using it."""
        self.calls: dict[int, dict[str, Any]] = {}
        node.create_timer(0.05, self.look_round)

    def on_call(self, order: dict[str, Any]) -> None:
        from rclpy.action import ActionClient

        how, name, number = order["how"], order["name"], order["id"]
        try:
            kind = interface(order["type"], {"action": "action", "service": "srv"}.get(how, "msg"))
            empty = kind.Goal() if how == "action" else kind.Request() if how == "service" else kind()
            call = {"how": how, "name": name, "kind": kind, "message": filled(empty, order["fields"]), "sent": False}
            key = (how, name, order["type"])
            if key not in self.ends and how != "wait":
                make = {
                    "action": lambda: ActionClient(self.node, kind, name),
                    "service": lambda: self.node.create_client(kind, name),
                    "publish": lambda: self.node.create_publisher(kind, name, 10),
                }
                self.ends[key] = make[how]()
            self.node.resolve_topic_name(name)
        except Exception as error:  # rclpy has an exception of its own for each kind of wrong name.
            self.wire.send("ended", id=number, how="wrong", why=" ".join(str(error).split()))
            return
        self.calls[number] = {"end": self.ends.get(key), "handle": None, "cancelled": False, **call}
        self.look_round()

    def is_there(self, call: dict[str, Any]) -> bool:
        end, how = call["end"], call["how"]
        if how in ("action", "service"):
            return bool(end.server_is_ready() if how == "action" else end.service_is_ready())
        return bool(end.get_subscription_count() if how == "publish" else self.node.count_publishers(call["name"]))

    def look_round(self) -> None:
        for number, call in list(self.calls.items()):
            if not call["sent"] and self.is_there(call):
                call["sent"] = True
                self.wire.send("sent", id=number)
                getattr(self, call["how"])(number, call)
            elif call["sent"] and call["how"] != "wait" and not self.is_there(call):
                self.end(number, "lost")

    def end(self, number: int, how: str, result: Any = None) -> None:
        if (call := self.calls.pop(number, None)) is not None:
            if call["how"] == "wait" and call["end"]:
                self.node.destroy_subscription(call["end"])
            self.wire.send("ended", id=number, how=how, result=plain(result))

    def action(self, number: int, call: dict[str, Any]) -> None:
        def done(future: Any) -> None:
            self.end(number, ENDINGS.get(future.result().status, "aborted"), future.result().result)

        def answered(future: Any) -> None:
            if not (handle := future.result()).accepted:
                return self.end(number, "rejected")
            call["handle"] = handle
            handle.get_result_async().add_done_callback(done)
            if call["cancelled"]:  # The halt overtook the answer.
                handle.cancel_goal_async()

        call["end"].send_goal_async(call["message"]).add_done_callback(answered)

    def service(self, number: int, call: dict[str, Any]) -> None:
        call["end"].call_async(call["message"]).add_done_callback(
            lambda end: self.end(number, "succeeded", end.result())
        )

    def publish(self, number: int, call: dict[str, Any]) -> None:
        call["end"].publish(call["message"])
        self.end(number, "succeeded")

    def wait(self, number: int, call: dict[str, Any]) -> None:
        qos = suited_qos(self.node, call["name"], 1)
        call["end"] = self.node.create_subscription(
            call["kind"], call["name"], lambda m: self.end(number, "succeeded", m), qos
        )

    def on_cancel(self, order: dict[str, Any]) -> None:
        if (call := self.calls.get(order["id"])) is None:
            return
        if call["how"] != "action" or not call["sent"]:
            return self.end(order["id"], "cancelled")
        call["cancelled"] = True
        if call["handle"]:
            call["handle"].cancel_goal_async()

    def on_end(self, order: dict[str, Any]) -> None:
        """bt-grasp has closed, or died. No goal may go on without it."""
        for number in list(self.calls):
            self.on_cancel({"id": number})


if WIRE:
    from spinning import spin

    spin(Caller, f"bt_grasp_caller_{os.getpid()}", WIRE)
