"""Settings take effect, and what is remembered does not outlive a change in them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bt_grasp import perception, planning
from bt_grasp.access.hierarchy import directions_on_points
from bt_grasp.access.resting import resting_ways
from bt_grasp.cell.file import read_cell
from bt_grasp.cell.settings import AccessSettings, HeapSettings, MotionSettings, Settings
from bt_grasp.errors import InputError
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Workspace
from bt_grasp.planning.planner import Planner
from scenery import BOUNDS, block, frame_of, looking, standing, workspace_of

ROOT = Path(__file__).parent.parent
EYES = [(0.25, 0, 0.3), (0.62, 0.25, 0.3), (0.62, -0.25, 0.3)]


def cell_with(tmp_path, text):
    (path := tmp_path / "cell.toml").write_text(f'extends = "sim-fr3"\n{text}\n')
    return read_cell(path)


def test_every_setting_is_read_somewhere():
    files = [path for folder in ("bt_grasp", "skills", "hardware") for path in (ROOT / folder).rglob("*.py")]
    read = {name for path in files for name in re.findall(r"\.(\w+)", path.read_text())}
    keys = [(group, key) for group, table in Settings() for key, _ in table]
    assert [f"{group}.{key}" for group, key in keys if key not in read] == []


@pytest.mark.parametrize("line", ["reaches_m = []", "sunk_m = [0.03, 0.03]", "contour_range_m = [1.5, 0.2]"])
def test_an_empty_range_is_refused_by_name(tmp_path, line):
    with pytest.raises(InputError, match=line.split()[0]):
        cell_with(tmp_path, f"[settings.recognition]\n{line}")


def test_a_noisier_camera_has_wider_deviations(config):
    frame = frame_of([], looking(EYES[0]))
    usual, noisy = (perception.make_view(frame, s) for s in (config, Settings(depth={"camera_noise_per_m": 0.009})))
    assert noisy.cloud.sigma == pytest.approx(3 * usual.cloud.sigma, rel=1e-5)


def test_a_view_matches_again_under_another_ratio(config, library):
    carton = library.get("carton")
    workspace = workspace_of([frame_of([(carton.mesh, standing(0.5, 0))], looking(EYES[0]))], config)
    assert perception.recognize_by_texture(workspace, [carton], config)
    assert not perception.recognize_by_texture(workspace, [carton], Settings(recognition={"ratio": 0.01}))


def test_stored_directions_follow_the_grippers_gaps(cell, library, tmp_path):
    tight = cell_with(tmp_path, "[gripper]\nroomy_gap_m = 0.004").gripper
    usual, narrow = (library.directions("can", gripper)[0].curves[0] for gripper in (cell.gripper, tight))
    assert (narrow.openings - narrow.widths)[0] < (usual.openings - usual.widths)[0] - 0.002


def test_a_model_remembers_its_grasps_for_each_setting(cell, config):
    bar = block((0.48, -0.07, 0), (0.52, 0.07, 0.06))
    workspace = workspace_of([frame_of([bar], looking(eye)) for eye in EYES], config)
    (segment,) = perception.find_segments(workspace, Box.between((0.3, -0.3, 0), (0.8, 0.3, 0.3)), config)
    model, gripper = perception.model_segment(segment, workspace, config).model, cell.gripper
    assert directions_on_points(model, gripper)
    assert not directions_on_points(model, gripper, settings=AccessSettings(support_gap_m=0.2))
    assert not directions_on_points(model, replace(gripper, grip=replace(gripper.grip, least_gap_m=0.05)))


def test_a_part_may_stand_on_end_if_toppling_is_allowed(library):
    carton = library.get("carton")
    assert len(resting_ways(carton)) < len(resting_ways(carton, HeapSettings(topples_m=1)))


def test_the_arms_margins(cell):
    robot = cell.robot
    usual, wary = (Planner(robot, Workspace(BOUNDS), MotionSettings(limit_margin_rad=m)) for m in (0.03, 3))
    T = usual.pose(robot.home)
    assert usual.solve(T, robot.home) is not None and wary.solve(T, robot.home) is None
    ahead = (T[:3, 3] + 0.06 * T[:3, 2])[None]
    assert not planning.body_filter(robot, robot.home)(ahead)[0]
    assert np.all(planning.body_filter(robot, robot.home, None, MotionSettings(body_padding_m=0.1))(ahead))
