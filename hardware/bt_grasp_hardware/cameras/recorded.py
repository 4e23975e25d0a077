"""The `recorded` camera: frames from folders, one after another."""

import time

from pydantic import Field

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import NoFrame
from bt_grasp.geometry.camera import Frame
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.schema import Table


class Options(Table):
    frames: list[str] = Field(min_length=1)
    repeat: bool = False


class RecordedCamera:
    live = False

    def __init__(self, cell: CellFile) -> None:
        self._options = cell.checked(cell.camera_options, Options, "camera", "driver")
        self._folders, self._given = [cell.resolve(name) for name in self._options.frames], 0
        for folder in self._folders:  # A bad one is to be found before anything moves.
            read_frame(folder)

    def grab(self) -> tuple[Frame, float]:
        if self._given >= len(self._folders) and not self._options.repeat:
            raise NoFrame(f"all {len(self._folders)} recorded frames have been used")
        self._given += 1
        return read_frame(self._folders[(self._given - 1) % len(self._folders)]), time.monotonic()

    def close(self) -> None:
        pass
