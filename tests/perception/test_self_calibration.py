"""What a run measures of its own camera and furniture, on synthetic frames with known errors."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from bt_grasp import access, perception
from bt_grasp.geometry import Box, pose
from bt_grasp.geometry.poses import angle_between, rotation, shifted
from bt_grasp.perception import Detection, Workspace
from bt_grasp.perception.depth.noise import image_noise, measured_noise
from scenery import BOUNDS, TABLE, block, frame_of, looking, standing

EYES = [(0.3, 0, 0.6), (0.45, 0.25, 0.35), (0.7, -0.1, 0.4), (0.35, -0.25, 0.35)]
MOUNT = pose((0.004, -0.003, 0.003), rotation(np.radians((0.7, -0.8, 0.5))))
PLACE = Box.between((0.4, -0.1, 0), (0.6, 0.1, 0.1), "spot")


def misread(things, n, mount, scale):
    true = looking(EYES[n]) @ pose(rotation=rotation((0, 0, 1.2 * n)))
    frame = frame_of(things, true)
    return replace(frame, depth=frame.depth * np.float32(scale), T_world_camera=true @ np.linalg.inv(mount))


def seeing(workspace, frame, config):
    view = perception.corrected(perception.make_view(frame, config), workspace.estimate)
    workspace = perception.with_view(workspace, perception.register(view, workspace, config).view, config)
    return perception.self_calibrated(workspace, config)


def blotches(shape, sigma):
    grain = cv2.GaussianBlur(np.random.default_rng(1).standard_normal(shape, np.float32), (0, 0), 2)
    return grain * np.float32(sigma / grain.std())


@pytest.mark.parametrize(("mount", "scale", "drawn_at"), [(MOUNT, 1.02, -0.008), (np.eye(4), 1.0, 0.0)])
def test_four_views_give_the_mount_the_scale_and_the_table(config, library, mount, scale, drawn_at):
    carton, T = library.get("carton"), standing(0.5, 0.0, 0.4)
    workspace = Workspace(BOUNDS, fixtures=(TABLE.moved(pose((0, 0, drawn_at))),))
    workspace = seeing(workspace, misread([(carton.mesh, T)], 0, mount, scale), config)
    workspace = replace(workspace, objects=perception.recognize_by_texture(workspace, [carton], config))
    first = workspace.objects[0]
    for n in (1, 2, 3):
        workspace = seeing(workspace, misread([(carton.mesh, T)], n, mount, scale), config)
    estimate, (known,) = workspace.estimate, workspace.objects
    assert np.linalg.norm((estimate.mount - mount)[:3, 3]) < 0.002 and angle_between(estimate.mount, mount) < 0.003
    assert estimate.scale == pytest.approx((1 / scale, 1 / scale), abs=0.006)
    assert estimate.offsets["the table"] == pytest.approx(-drawn_at, abs=0.0015)
    floor = perception.measured_place(workspace, PLACE.moved(pose((0, 0, drawn_at)))).corners[::2, 2]
    assert floor == pytest.approx(np.zeros(4), abs=0.0015)
    # What was recognised from the first view alone has moved with that view.
    assert np.linalg.norm(known.box.centre - Detection(carton, T, 1.0).box.centre) < 0.003
    assert workspace.without(first).objects == ()


def test_clutter_is_not_taken_for_a_depth_camera_s_noise():
    corners = np.random.default_rng(0).uniform((0.25, -0.3, 0.02), (0.75, 0.3, 0.1), (60, 3))
    frame = frame_of([block((x, y, 0), (x + 0.07, y + 0.07, z)) for x, y, z in corners], looking(EYES[0]))
    noisy = frame.depth + blotches(frame.depth.shape, 0.004) * frame.depth**2
    assert measured_noise(noisy, 1.2) > 0.012 and 0.003 < measured_noise(noisy, 1.2, even=True) < 0.008


def test_noise_is_measured_whatever_stands_in_the_view():
    frame = frame_of([block((0.45, -0.05, 0), (0.55, 0.05, 0.1))], looking(EYES[0]))
    noisy = frame.depth + blotches(frame.depth.shape, 0.012) * frame.depth**2
    assert measured_noise(noisy, 1.2) == pytest.approx(0.012, rel=0.15)
    assert measured_noise(noisy, 1.2, even=True) == pytest.approx(0.012, rel=0.2)
    assert measured_noise(np.full_like(noisy, np.nan), 1.2) == 0
    plain = np.clip(np.random.default_rng(0).normal(120, 6, (200, 200)), 0, 255).astype(np.uint8)
    plain[:, 100:] += 60
    assert image_noise(plain) == pytest.approx(6, rel=0.1)


@pytest.mark.parametrize("height", [0.0, 0.03])
def test_a_noisy_empty_table_has_room_but_a_low_thing_on_it_is_seen(config, library, height):
    things = [block((0.46, -0.04, 0), (0.54, 0.04, height))] if height else []
    frame = frame_of(things, looking(EYES[0]))
    frame = replace(frame, depth=frame.depth + blotches(frame.depth.shape, 0.015) * frame.depth**2)
    workspace = seeing(Workspace(BOUNDS, (PLACE,), (TABLE,)), frame, config)
    workspace = replace(workspace, octree=perception.build_octree(workspace, config))
    can = Detection(library.get("can"), standing(0, 0), 1.0)
    assert access.has_room(workspace, can, PLACE, config) == (not height)


def test_a_late_glance_fits_best_where_it_was_exposed(config):
    things = [block((0.45, -0.05, 0), (0.55, 0.05, 0.1))]
    workspace = seeing(Workspace(BOUNDS), frame_of(things, looking(EYES[0])), config)
    true = looking((0.4, 0.05, 0.45))
    glance = perception.make_view(frame_of(things, true), config, glance=True)
    poses = [shifted(true, (0, along, 0)) for along in np.arange(-3, 6) / 100]
    assert perception.fits_of_poses(glance, poses, workspace).argmax() == 3


@pytest.mark.parametrize(("side", "at_once"), [(0.08, True), (0.03, False)])
def test_a_small_new_thing_needs_a_second_glance(config, side, at_once):
    workspace = seeing(Workspace(BOUNDS, fixtures=(TABLE,)), frame_of([], looking(EYES[0])), config)
    thing = block((0.5, 0, 0.03), (0.5 + side, side, 0.06))
    glance = perception.make_view(frame_of([thing], looking(EYES[0])), config, glance=True)

    def watch(suspected):
        return perception.watch(glance, workspace, suspected, lambda p: np.zeros(len(p), bool), config.obstacles)

    sure, suspected = watch([])
    assert (len(sure), len(suspected)) == ((1, 0) if at_once else (0, 1))
    (box,) = watch(suspected)[0]
    assert perception.has_appeared(box, glance, workspace, config.obstacles)
    assert not perception.has_appeared(box, glance, replace(workspace, views=()), config.obstacles)


def test_nothing_is_matched_where_the_load_hides_either_cameras_view(config):
    left, right = (frame_of([], looking(EYES[0]) @ pose((x, 0, 0))) for x in (0, 0.06))
    pair = replace(left, depth=None, right=right.color, baseline_m=0.06)
    load = Box.between((0.04, 0.02, 0.1), (0.08, 0.06, 0.15)).corners
    whole, held = (np.isfinite(perception.make_view(pair, config, features=False, load=h).depth) for h in (None, load))
    only_from_the_right, above = np.s_[340:470, 250:420], np.s_[20:250]
    assert whole[only_from_the_right].mean() > 0.9 and not held[only_from_the_right].any()
    assert held[above].sum() == whole[above].sum()


@pytest.mark.parametrize("scale", [0.85, 1.15])
def test_a_grossly_wrong_depth_scale_is_still_measured(config, scale):
    workspace = Workspace(BOUNDS, fixtures=(TABLE,))
    for n in (0, 1, 2):
        workspace = seeing(workspace, misread([], n, np.eye(4), scale), config)
    assert workspace.estimate.scale[1] == pytest.approx(1 / scale, abs=0.05)


@pytest.mark.parametrize("noise", [0, 8])
def test_a_camera_that_moves_is_told_from_noise_and_from_a_thing_that_moves(noise):
    rng = np.random.default_rng(0)

    def frame(camera_y, thing_y):
        thing = block((0.45, thing_y, 0), (0.5, thing_y + 0.05, 0.1))
        clean = frame_of([thing], shifted(looking(EYES[0]), (camera_y, camera_y, 0)))
        return replace(clean, color=np.clip(rng.normal(clean.color, noise), 0, 255).astype(np.uint8))

    assert [perception.has_moved(frame(0, 0), frame(*to)) for to in ((0, 0), (0, 0.05), (0.01, 0))] == [0, 0, 1]
