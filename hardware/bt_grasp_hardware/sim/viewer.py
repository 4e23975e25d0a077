"""The 3-D window. It runs in a process of its own, so that its OpenGL and its crashes stay out of the run."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from bt_grasp.errors import DeviceError, InputError

_READY = b"ready\n"


def require_display() -> None:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError("--viewer needs a display, and neither DISPLAY nor WAYLAND_DISPLAY is set")


class Viewer:
    def __init__(self, model: Any) -> None:
        with tempfile.TemporaryDirectory() as folder:
            mujoco.mj_saveModel(model, str(path := Path(folder, "cell.mjb")), None)
            environment = {
                key: value for key, value in os.environ.items() if key not in ("PYOPENGL_PLATFORM", "MUJOCO_GL")
            }
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                bufsize=0,
                start_new_session=True,
            )
            said: list[bytes] = []
            for line in self._process.stdout or ():
                if line == _READY:
                    break
                said.append(line)
            else:
                cause = b"".join(said[-1:]).decode(errors="replace").strip()
                raise DeviceError("no_viewer", f"the viewer's window could not be opened: {cause}")
        if self._process.stdin:
            os.set_blocking(self._process.stdin.fileno(), False)

    def show(self, positions: Any) -> None:
        """A window that is closed or behind never holds up the run."""
        with suppress(OSError):
            if self._process.stdin:
                self._process.stdin.write(positions.tobytes())

    def close(self) -> None:
        self._process.terminate()
        self._process.communicate()


def _serve(path: str) -> None:
    from mujoco import viewer

    model = mujoco.MjModel.from_binary_path(path)
    data = mujoco.MjData(model)
    with viewer.launch_passive(model, data, show_left_ui=False, show_right_ui=False) as window:
        window.cam.azimuth, window.cam.elevation, window.cam.distance = 200, -28, 1.7
        os.write(1, _READY)
        waiting, size = b"", data.qpos.nbytes
        while window.is_running() and (received := os.read(0, 1 << 16)):
            waiting += received
            if whole := len(waiting) // size * size:
                data.qpos[:], waiting = np.frombuffer(waiting[whole - size : whole]), waiting[whole:]
                mujoco.mj_kinematics(model, data)
                window.sync()


if __name__ == "__main__":
    _serve(sys.argv[1])
