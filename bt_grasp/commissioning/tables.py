"""The tables of a new cell's file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.commissioning.camera_mount import BASELINE_M, LENS
from bt_grasp.commissioning.cell_text import Said, mounted
from bt_grasp.commissioning.new_cell import NewCell
from bt_grasp.planning.kinematics import frames

PLACES = "Space in a place counts as blocked until a view has cleared it. Tasks search the first."
_CUPBOARD = {"low": (0.55, -0.4, 0.0), "high": (0.95, 0.4, 0.64), "view_from": (0.22, 0.0, 0.5)}
"""A rough box round the simulator's shelf or fridge, as in sim-fr3."""
_STAND = {"low": (0.45, -0.35, 0.0), "high": (0.95, 0.35, 0.36)}
"""And round its stand."""
_LAYOUTS = {"stand.stand": _STAND, "shelf.shelf": _CUPBOARD, "fridge.fridge": _CUPBOARD}


def simulated_tables(cell: NewCell, urdf: str) -> dict[str, Any]:
    workplace, mount = cell.workplace, cell.mount
    driver = {
        "name": Said("It is simulated from the URDF, with servos that suit its masses.", "mujoco"),
        **_stroke(cell),
    }
    driver |= {"projector": True}
    if workplace.scale < 1:
        shorter = f"The arm has {workplace.scale:.0%} of the usual reach, so table scenes are laid out nearer to it."
        driver |= {"objects_within": Said(shorter, workplace.objects_within), "target_within": workplace.target_within}
        driver |= {"projector_range_m": 0.45 * workplace.scale}
        driver |= {"scene": "small-table" if workplace.is_small else None}
    lens = {"width": LENS.width, "height": LENS.height, "focal_px": LENS.fx, "baseline_m": mount.baseline_m}
    camera = f"A stereo pair on the hand. The gripper fills {mount.hidden:.0%} of its image."
    return {
        "driver": driver,
        **_robot_tables(cell, urdf),
        "camera": Said(camera, {**mounted(mount.T), **lens, "housing": mount.housing}),
        "bounds": {"low": workplace.bounds.corners[0], "high": workplace.bounds.corners[-1]},
        "places": Said(PLACES, workplace.places),
        "layouts": Said(
            "With these layouts, another place stands for the first.", _LAYOUTS if workplace.scale == 1 else {}
        ),
        "fixtures": workplace.fixtures,
        **_settings(cell),
    }


def real_tables(cell: NewCell, urdf: str, driver: Mapping[str, Any], camera: Mapping[str, Any]) -> dict[str, Any]:
    """`driver` and `camera` hold the keys that only the running robot could tell. The camera's `driver` is a table."""
    workplace, own = cell.workplace, {key: value for key, value in camera.items() if key != "driver"}
    guess = "Only a guess: the table is level with the arm's base. `bt-grasp survey` measures it, and adds the places."
    return {
        "driver": {**driver, **_stroke(cell)},
        **_robot_tables(cell, urdf),
        "camera": {**mounted(cell.mount.T), "housing": cell.mount.housing, **own} if camera else {},
        "camera.driver": camera.get("driver", {}),
        "bounds": {"low": workplace.bounds.corners[0], "high": workplace.bounds.corners[-1]},
        "fixtures": {"table": Said(guess, workplace.fixtures["table"])},
        **_settings(cell),
    }


def _stroke(cell: NewCell) -> dict[str, Any]:
    fingers = cell.anatomy.fingers
    is_even = np.allclose(fingers.widths, np.linspace(0, fingers.widths[-1], len(fingers.widths)), atol=2e-4)
    widths = Said("Between the pads, at even steps from closed to open.", None if is_even else fingers.widths)
    ends = {"gripper_closed": fingers.closed, "gripper_open": fingers.open}
    return {"gripper_joint": fingers.joint, **ends, "gripper_widths": widths}


def _robot_tables(cell: NewCell, urdf: str) -> dict[str, Any]:
    robot, shape = cell.robot, cell.hand.shape
    pairs = f"The first {len(cell.always)} pairs always touch, and the other {len(cell.never)} never do."
    arm = {"urdf": urdf, "flange": robot.flange, "joints": robot.joints}
    limits = {key: getattr(robot, key) for key in ("lower", "upper", "velocity", "acceleration", "home")}
    frame = "Its frame is between the pads: z is the way that it approaches, and the fingers close along y."
    gripper = {
        **mounted(cell.hand.T_flange_gripper),
        "max_opening": shape.max_opening,
        "min_opening": round(float(shape.min_opening), 4) or None,
        "pad_size": shape.pad_size,
        "finger": Said("The finger on the +y side, closed. The boxes hold every part at every opening.", shape.finger),
        "fixed_finger": shape.fixed_finger,
        "body": shape.body,
    }
    return {
        "arm": {**arm, **limits, "ignore_collisions": Said(pairs, robot.ignore_collisions)},
        "gripper": Said(frame, gripper),
    }


def _settings(cell: NewCell) -> dict[str, Any]:
    """Those that differ from the defaults."""
    usual, scale, description = Settings(), cell.workplace.scale, cell.anatomy.description
    near = cell.mount.baseline_m / BASELINE_M
    mass = sum(description.links[name].mass for name in description.below(cell.robot.flange))
    reach = np.linalg.norm(np.diff(frames(cell.robot, cell.robot.home)[1:, :3, 3], axis=0), axis=1).sum()
    wanted: dict[str, dict[str, Any]] = {
        "scan": cell.scan.model_dump() | {"depth_range_m": (round(0.2 * near, 3), 1.2)},
        "stereo": {"nearest_m": round(near * usual.stereo.nearest_m, 3)},
        "motion": {
            "arm_reach_m": max(round(float(reach), 1), usual.motion.arm_reach_m),
            "gripper_mass_kg": max(round(mass, 1), usual.motion.gripper_mass_kg),
            "empty_below_m": max(round(float(cell.hand.shape.min_opening) + 0.001, 4), usual.motion.empty_below_m),
            "rise_m": round(scale * usual.motion.rise_m, 3),
            "least_standoff_m": round(scale * usual.motion.least_standoff_m, 3),
        },
    }
    if cell.workplace.is_small:
        wanted["scan"] |= {
            key: (scale * np.array(getattr(usual.scan, key))).tolist()
            for key in ("locality_radius_m", "hand_radius_m", "wrist_length_m")
        }
        wanted["planes"] = {"least_area_m2": scale**2 * usual.planes.least_area_m2}
    return {
        f"settings.{group}": {k: v for k, v in values.items() if not np.allclose(v, getattr(getattr(usual, group), k))}
        for group, values in wanted.items()
    }
