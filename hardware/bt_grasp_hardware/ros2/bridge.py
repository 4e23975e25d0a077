"""Starting one of the nodes under the ROS Python, and talking to it."""

import os
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from bt_grasp.errors import DeviceError
from bt_grasp.schema import Table
from bt_grasp_hardware.following import CLOSING_S
from bt_grasp_hardware.ros2.nodes.wire import Wire


class RosPython(Table):
    python: str | list[str] | None = None
    """The Python that has rclpy, or a command that starts it. By default $BT_GRASP_ROS_PYTHON, else the system's."""
    use_sim_time: bool = False

    @property
    def command(self) -> list[str]:
        given = self.python or os.environ.get("BT_GRASP_ROS_PYTHON") or "/usr/bin/python3"
        return [given] if isinstance(given, str) else given


class Bridge:
    """`hear` gets each message on the bridge's thread; the last is of the kind `gone`, and says why."""

    def __init__(
        self,
        command: list[str],
        node: str,
        options: Mapping[str, Any],
        hear: Callable[[dict[str, Any]], None],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._said = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            # In a session of its own, Ctrl-C does not reach it, and it lives to cancel the goal.
            self._process = subprocess.Popen(
                [*command, str(Path(__file__).parent / "nodes" / f"{node}.py")],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._said, start_new_session=True,
                env={**os.environ, **(environment or {})},
            )  # fmt: skip
        except OSError as error:
            raise DeviceError(
                "no_connection", f"the ROS Python '{command[0]}' cannot be started: {error.strerror}"
            ) from error
        if self._process.stdout is None or self._process.stdin is None:
            raise DeviceError("no_connection", "the ROS bridge has no pipes")
        self._input, self._wire = self._process.stdin, Wire(self._process.stdout, self._process.stdin)
        self._hear, self._outbox = hear, SimpleQueue[Callable[[], Any] | None]()
        threading.Thread(target=self._speak, name=f"ros {node} orders", daemon=True).start()
        self.send("options", **options)
        self._thread = threading.Thread(target=self._listen, name=f"ros {node}", daemon=True)
        self._thread.start()

    def send(self, kind: str, data: Any = b"", **fields: Any) -> None:
        """It never blocks, as writing to the pipe of a node that has stalled would."""
        self._outbox.put(partial(self._wire.send, kind, data, **fields))

    def close(self) -> None:
        self._outbox.put(None)
        try:
            self._process.wait(CLOSING_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._thread.join(CLOSING_S)

    def _speak(self) -> None:
        while sending := self._outbox.get():
            sending()
        with suppress(OSError):
            self._input.close()

    def _listen(self) -> None:
        try:
            for message in self._wire:
                self._hear(message)
        finally:
            self._said.seek(0)
            last = b"".join(self._said.read().splitlines()[-1:]).decode(errors="replace") or "it said nothing"
            self._said.close()
            hint = "; source your ROS set-up file, and name its Python with the key `python`" * (
                "No module named" in last
            )
            self._hear({"kind": "gone", "why": f"the ROS bridge ended: {last}{hint}"})
