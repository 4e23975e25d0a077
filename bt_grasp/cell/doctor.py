"""Checks of the machine, a cell's file, its devices and its calibration. Nothing moves."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bt_grasp import perception, planning
from bt_grasp.cell.errors import assess
from bt_grasp.cell.file import CellFile, read_cell
from bt_grasp.devices import Cell, Request
from bt_grasp.errors import BtGraspError
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.library import Library

_FORCE_READINGS = 25
"""They give the noise to a tenth."""
_FROM_ONE_VIEW = dict.fromkeys(("force_noise", "image_noise", "depth_noise", "lighting"), "")
_FROM_ONE_VIEW["camera_mount"] = ", at least: one view shows only its tilt and height, and `explain` on a run the rest"
_PULL_WITHIN_S, _PULL_ASKEW_DEG = 20.0, 40.0
"""Time to walk to the robot; and how far from straight a person pulls."""
_TURN_THE_FORCE = "Set wrench_sign or wrench_frame under [driver]. Until then, a hand-over may let go at a push."
_RECALIBRATE = "Run the tree calibrate-hand-eye, or correct the fixture's height."


@dataclass(frozen=True)
class Finding:
    """`status` is ok, warning or error. `mend` says what to do about the last two."""

    check: str
    status: str
    message: str
    mend: str = ""


def examine(cell: str | Path, ask: Callable[[str], None] | None = None) -> Iterator[Finding]:
    """With `ask`, which shows the operator a request, the force is also checked against a pull."""
    yield _tried("OpenGL", _graphics, "On Debian or Ubuntu: apt install libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri")
    try:
        cell_file = read_cell(cell)
        yield Finding("cell file", "ok", str(cell_file.path))
    except BtGraspError as error:
        yield Finding("cell file", "error", str(error), "Correct that line; docs/cells.md lists the keys.")
        return
    yield _tried(
        "arm model", lambda: _model(cell_file), "Correct [arm] urdf, flange and joints, or choose another home."
    )
    if cell_file.table.camera and cell_file.table.camera.calibration:
        yield _tried(
            "calibration files",
            lambda: _files(cell_file),
            "Try them with `bt-grasp calibration`; a unit goes in [camera] baseline_unit.",
        )
    with ExitStack() as stack:
        try:
            connection = cell_file.connect(Request(library := Library()))
            stack.callback(connection.close)
        except BtGraspError as error:
            yield Finding(
                "connection",
                "error",
                str(error),
                "Check [driver] and [camera.driver]; docs/hardware.md has each driver's needs.",
            )
            return
        yield Finding(
            "connection", "ok", f"{', '.join(connection.devices)}, by the driver {cell_file.table.driver.name}"
        )
        connected = cell_file.assemble(connection, library)
        yield _tried("arm", lambda: _arm(connected), "Clear the fault at the robot, or guide the arm into its range.")
        yield _tried(
            "gripper", lambda: _gripper(connected), "Home the gripper, and check max_opening and the driver's units."
        )
        if not (cell_file.simulated or connected.arm.force().any()):
            yield Finding(
                "force",
                "warning",
                "no force is measured, so no motion stops at a touch",
                "Give the driver a wrench topic.",
            )
        yield from _findings({"force_noise_n": _force_noise(connected)}, connected)
        if ask:
            yield _tried("force's sign", lambda: _pull(connected, ask), _TURN_THE_FORCE)
        if "camera" in connected.devices:
            yield from _camera(connected)


def _tried(check: str, probe: Callable[[], str], mend: str) -> Finding:
    try:
        return Finding(check, "ok", probe())
    except BtGraspError as error:
        return Finding(check, "error", str(error), mend)


def _graphics() -> str:
    from bt_grasp.access.sweep import Obstacles, sweep
    from bt_grasp.geometry.solids import Box
    from bt_grasp.gl.context import load_gl, on_gl_thread

    cubes = [Box.between((x, 0, z), (x + 0.01, 0.01, z + 0.01)).triangles for x, z in ((0, 0), (0.05, 0), (0, 0.05))]
    if sweep(cubes[:2], np.array([0.0, 0.0, -1.0]), 0.1, Obstacles([("a cube", cubes[2])]), 0.001)[0].tolist() != [
        True,
        False,
    ]:
        raise BtGraspError("occlusion queries give wrong answers")
    return on_gl_thread(lambda: load_gl().glGetString(load_gl().GL_RENDERER).decode())


def _model(cell: CellFile) -> str:
    from bt_grasp.planning.planner import Planner

    planner = Planner(cell.robot, cell.fixtures, cell.table.settings.motion)
    if not planner.is_free(cell.robot.home):
        raise BtGraspError("at home, the arm collides with itself or a fixture")
    if not cell.fixtures.bounds.contains(planner.pose(cell.robot.home)[:3, 3]):
        raise BtGraspError("at home, the gripper is outside the bounds")
    return f"{len(cell.robot.joints)} joints; home is free"


def _files(cell: CellFile) -> str:
    return f"a baseline of {1000 * cell.rig.baseline_m:.1f} mm" if cell.rig and cell.rig.baseline_m else "one camera"


def _arm(cell: Cell) -> str:
    joints, robot, _ = cell.arm.joints(), cell.robot, cell.arm.force()
    cell.arm.check()
    if (outside := (joints < robot.lower) | (joints > robot.upper)).any():
        raise BtGraspError(
            f"{robot.joints[outside.argmax()]} is at {joints[outside.argmax()]:.2f}, outside the cell's range"
        )
    return f"at {joints.round(2).tolist()}"


def _gripper(cell: Cell) -> str:
    cell.gripper.check()
    if (width := cell.gripper.width()) > cell.robot.gripper.max_opening + 0.003:
        raise BtGraspError(f"it reads {1000 * width:.0f} mm, which is wider than it opens")
    return f"{1000 * width:.0f} mm open"


def _camera(cell: Cell) -> Iterator[Finding]:
    try:
        frame = cell.camera.capture()
    except BtGraspError as error:
        yield Finding("camera", "error", str(error), "Check its cable, and its device or topics under [camera.driver].")
        return
    size = f"{frame.intrinsics.width}x{frame.intrinsics.height}"
    if frame.color.std() < 3:
        yield Finding("camera", "error", f"its {size} image is blank", "Take off the lens cap, or light the cell.")
        return
    yield Finding("camera", "ok", f"{size}, {cell.camera_kind}")
    if frame.right is not None and (off := _rows_off(frame)) is not None:
        good = off < cell.settings.calibration.rows_off_px
        yield Finding(
            "rectification",
            "ok" if good else "error",
            f"the pair's rows differ by {off:.2f} px",
            "" if good else "Calibrate the pair again, and check that left and right are not swapped.",
        )
    if cell.camera_kind != "mono":
        on_wrist = planning.gripper_pose(cell.robot, cell.arm.joints()) @ cell.robot.T_gripper_camera
        view = perception.make_view(
            replace(frame, T_world_camera=on_wrist if cell.T_world_camera is None else cell.T_world_camera),
            cell.settings,
            features=False,
        )
        good = (share := float(np.isfinite(view.depth).mean())) > cell.settings.calibration.least_depth_share
        yield Finding(
            "depth",
            "ok" if good else "warning",
            f"{share:.0%} of the pixels have it",
            "" if good else "Point the camera at something with texture, further off than stereo.nearest_m.",
        )
        yield _table(cell, view.cloud.points[view.cloud.normals[:, 2] > 0.9])
        seen = perception.self_calibrated(replace(cell.empty_workspace, views=(view,)), cell.settings)
        yield from _findings(seen.estimate.summary(), cell)


def _force_noise(cell: Cell) -> float:
    forces = []
    for _ in range(_FORCE_READINGS):
        cell.clock.wait(0.02)
        forces.append(cell.arm.force())
    return float(np.std(forces, axis=0).mean())


def _pull(cell: Cell, ask: Callable[[str], None]) -> str:
    before, end = cell.arm.force(), cell.clock.now() + _PULL_WITHIN_S
    ask("Pull the gripper straight down, as a weight of a kilogram would.")
    while np.linalg.norm(change := cell.arm.force() - before) < cell.settings.motion.pull_force_n:
        if cell.clock.now() > end:
            raise BtGraspError(f"no pull was felt in {_PULL_WITHIN_S:g} s")
        cell.clock.wait(0.02)
    off = np.degrees(np.arccos(-change[2] / np.linalg.norm(change)))
    if off > _PULL_ASKEW_DEG:
        felt = "upwards, so the sign is wrong" if off > 180 - _PULL_ASKEW_DEG else "sideways, so the frame is wrong"
        raise BtGraspError(f"a pull downwards was felt {felt}")
    return f"a pull downwards was felt within {off:.0f} degrees of that"


def _findings(found: dict[str, Any], cell: Cell) -> Iterator[Finding]:
    for one in sorted(assess(found, cell.settings), key=lambda one: one.code):
        if one.code in _FROM_ONE_VIEW:
            status, mend = ("warning", one.advice) if one.excess > 1 else ("ok", "")
            yield Finding(one.code.replace("_", " "), status, one.message + _FROM_ONE_VIEW[one.code], mend)


def _rows_off(frame: Frame) -> float | None:
    import cv2

    sift = cv2.SIFT.create(1500)
    (left, a), (right, b) = (
        sift.detectAndCompute(image, None) for image in (frame.color if frame.left is None else frame.left, frame.right)
    )
    pairs = cv2.BFMatcher().knnMatch(a, b, 2) if min(len(left), len(right)) > 20 else []
    gaps = [abs(left[m.queryIdx].pt[1] - right[m.trainIdx].pt[1]) for m, n in pairs if m.distance < 0.7 * n.distance]
    return float(np.median(gaps)) if len(gaps) >= 20 else None


def _table(cell: Cell, points: Array) -> Finding:
    """A known surface must be seen where the cell file has it."""
    for box in sorted(cell.empty_workspace.fixtures, key=lambda box: -box.size[0] * box.size[1]):
        top = box.corners[-1, 2]
        over = points[box.contains(points * (1, 1, 0) + (0, 0, box.centre[2])) & (np.abs(points[:, 2] - top) < 0.06)][
            ::10
        ]
        if len(over) < 500:
            continue
        design, heights = (
            np.column_stack([over[:, :2] - over[:, :2].mean(axis=0), np.ones(len(over))]),
            over[:, 2] - top,
        )
        fit = np.array([0, 0, np.median(heights)])
        for within in (0.02, 0.008, 0.004):
            near = np.abs(design @ fit - heights) < within
            fit = np.linalg.lstsq(design[near], heights[near])[0]
        tilt = np.degrees(np.hypot(*fit[:2]))
        limits = cell.settings.calibration
        good = abs(fit[2]) < limits.table_off_m and tilt < np.degrees(limits.table_off_rad)
        message = f"{box.name} is seen {1000 * fit[2]:+.1f} mm from its height, and tilted by {tilt:.2f} degrees"
        return Finding("hand-eye", "ok" if good else "error", message, "" if good else _RECALIBRATE)
    return Finding(
        "hand-eye",
        "warning",
        "no fixture's top is in sight to check it by",
        f"Point the camera at the table. If it is there: {_RECALIBRATE}",
    )
