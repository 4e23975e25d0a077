"""Leaves for the rest of the robot: any ROS 2 action, service or topic, by its name and type."""

import json
import math
import time
from typing import TYPE_CHECKING, Any, ClassVar

from bt_grasp import DeviceError, Input, InputError, Output, Skill, SkillFailure
from bt_grasp.errors import suggest
from bt_grasp.executive.ports import Port

if TYPE_CHECKING:
    from bt_grasp_hardware.ros2.calls import Call

_FIELDS = "as YAML without the outer braces, such as pose: {position: {x: 1}}"
_CANCEL_S = 5.0
"""How long a halt waits for an action's server to confirm that it has stopped."""


class _RosLeaf(Skill):
    group, outside, deadline_s = "ROS 2", True, math.inf
    interface = Input(str, "such as std_srvs/srv/Trigger", name="type")
    find_within = Input(float, "seconds in which the other end must be found", default=10.0)
    _call: "Call | None" = None

    def carry_out(self, how: str, name: str, text: str, timeout: float) -> Any:
        from bt_grasp_hardware.ros2.calls import Calls

        self._calls, fields, began = Calls.through(self._python()), _fields(text, name), time.monotonic()
        self._call = call = self._calls.start(how, name, self.interface, fields)
        self.progress(f"looking for {name}")
        self.wait_until(lambda: bool(call.sent or call.how) or time.monotonic() > began + self.find_within)
        if call.sent:
            self.progress(f"waiting for {name}")
            end = time.monotonic() + (timeout or math.inf)
            self.wait_until(lambda: bool(call.how) or time.monotonic() > end)
        if call.how == "gone":
            raise DeviceError("no_connection", call.why)
        if call.how == "wrong":
            raise InputError(f"{name}: {call.why}")
        if call.how == "lost" or not call.sent:
            cause = "has gone" if call.sent else f"was not found in {self.find_within:g} s"
            raise SkillFailure("no_peer", f"the other end of {name} {cause}")
        if not call.how:
            raise SkillFailure("timeout", f"nothing came from {name} in {timeout:g} s")
        if call.how != "succeeded":
            code = "rejected" if call.how == "rejected" else "aborted"
            raise SkillFailure(code, f"the goal for {name} was {call.how}", {"result": call.result})
        return call.result

    def cleanup(self) -> None:
        if (call := self._call) and not call.how:
            self._calls.cancel(call)
            end = time.monotonic() + _CANCEL_S
            self.wait_until(lambda: bool(call.how) or not call.sent or time.monotonic() > end)
            if call.sent and call.how in ("", "gone"):
                raise DeviceError(
                    "not_cancelled", f"a goal of the type {self.interface} was cancelled, but has not ended"
                )

    def _python(self) -> list[str]:
        """As the cell's driver has it, if that is ros2."""
        from bt_grasp.cell.lookup import cell_tables
        from bt_grasp_hardware.ros2.bridge import RosPython

        driver = cell_tables(source)[-1][1].get("driver", {}) if (source := getattr(self.cell, "source", "")) else {}
        return RosPython(python=driver.get("python")).command


class _Answered(_RosLeaf):
    field = Input(str, "a path such as pose.position.x, to give only that", default="")
    result: Port[Any] = Output(object, "the fields, as a dictionary")

    def keep(self, fields: Any) -> None:
        for name in filter(None, self.field.split(".")):
            known = fields if isinstance(fields, dict) else dict(enumerate(fields if isinstance(fields, list) else ()))
            if (key := int(name) if name.isdecimal() else name) not in known:
                raise InputError(f"the {self.interface} has no field '{self.field}'{suggest(name, map(str, known))}")
            fields = known[key]
        self.result = fields


class CallRosAction(_Answered):
    """Send a goal to a ROS 2 action, and wait for its result. A halt cancels it."""

    action = Input(str, "its name")
    goal = Input(str, _FIELDS, default="")
    timeout = Input(float, "seconds after which it is cancelled; 0 for never", default=0.0)
    codes: ClassVar[tuple[str, ...]] = ("aborted", "rejected", "no_peer", "timeout")

    def run(self) -> None:
        self.keep(self.carry_out("action", self.action, self.goal, self.timeout))


class CallRosService(_Answered):
    """Call a ROS 2 service. It fails if the response has a field `success` that is false."""

    service = Input(str, "its name")
    request = Input(str, _FIELDS, default="")
    timeout = Input(float, "seconds; 0 for no limit", default=10.0)
    codes = ("aborted", "no_peer", "timeout")

    def run(self) -> None:
        response = self.carry_out("service", self.service, self.request, self.timeout)
        if response.get("success") is False:
            raise SkillFailure("aborted", f"{self.service} failed: {response.get('message', '')}", {"result": response})
        self.keep(response)


class PublishRosMessage(_RosLeaf):
    """Publish one message, once something subscribes to it."""

    topic = Input(str)
    message = Input(str, _FIELDS, default="")
    codes = ("no_peer",)

    def run(self) -> None:
        self.carry_out("publish", self.topic, self.message, 0.0)


class WaitForRosMessage(_Answered):
    """Wait for a topic's next message, or take the one that it keeps for latecomers."""

    topic = Input(str)
    timeout = Input(float, "seconds; 0 for no limit", default=10.0)
    codes = ("no_peer", "timeout")

    def run(self) -> None:
        self.keep(self.carry_out("wait", self.topic, "", self.timeout))


def _fields(text: str, name: str) -> dict[str, Any]:
    import yaml

    try:
        if "*" in text and any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(f"{{{text}}}")):
            raise ValueError("it has an alias")
        return dict(json.loads(json.dumps(yaml.safe_load(f"{{{text}}}"), default=str)))
    except (yaml.YAMLError, ValueError, TypeError, RecursionError) as error:
        cause = getattr(error, "problem", None) or error
        raise InputError(f"the fields for {name} are not YAML such as 'a: 1, b: {{c: 2}}': {cause}") from error
