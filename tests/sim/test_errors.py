"""Each hidden error: that it has its size, and that the robot is told nothing of it."""

from contextlib import ExitStack
from dataclasses import replace
from types import SimpleNamespace

import cv2
import mujoco
import numpy as np
import pytest

from bt_grasp.cell.file import read_cell
from bt_grasp.devices import Request
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.poses import UP, angle_between, apply, pose
from bt_grasp.planning.robot import Trajectory
from bt_grasp_hardware.sim import driver
from bt_grasp_hardware.sim.depth_sensor import DepthSensor
from bt_grasp_hardware.sim.errors import Errors, at_level, level_sizes
from bt_grasp_hardware.sim.scene import read_scene
from bt_grasp_hardware.sim.variants import vary

CAN = '[[object]]\nname = "can"\nposition = [0.5, 0.0]\nyaw_deg = 0\n'
CROWD = 'distractors = 6\n[[object]]\nname = "cup"\n[[object]]\nname = "carton"\nposition = [0.68, 0.28]\n'
CAMERA = Intrinsics.centred(320, 240, 600)


@pytest.fixture
def build(tmp_path, library, monkeypatch):
    """Opens a cell with these keys under [driver], and gives both its devices and its true state."""
    built, original = [], driver.build_simulation
    monkeypatch.setattr(driver, "build_simulation", lambda *given: built.append(original(*given)) or built[-1])

    def build(base="sim-fr3", scene=CAN, level="none", seed=0, wanted=(), faults=(), **keys):
        lines = [f'extends = "{base}"', "[driver]", *(f"{key} = {value}" for key, value in keys.items())]
        (tmp_path / "cell.toml").write_text("\n".join(lines))
        if scene and "\n" in scene:
            (tmp_path / "scene.toml").write_text(scene)
            scene = tmp_path / "scene.toml"
        cell = read_cell(tmp_path / "cell.toml")
        connection = driver.open_simulation(cell, Request(library, scene, seed, wanted, faults=faults, errors=level))
        stack.callback(connection.close)
        sim = built[-1][0]
        return SimpleNamespace(cell=cell, sim=sim, model=sim.model, data=sim.data, **connection.devices)

    with ExitStack() as stack:
        yield build


def pose_of(element):
    return pose(element.xpos, element.xmat.reshape(3, 3))


def items(world):
    names = [world.model.body(number).name for number in range(world.model.nbody)]
    return [world.data.body(name) for name in names if name.startswith("item ")]


def distance(world, body, other):
    """Between an object and another object or a geom."""
    solid = world.model.geom_contype > 0
    own, others = (
        np.flatnonzero(solid & (world.model.geom_bodyid == part.id)) if hasattr(part, "xipos") else [part.id]
        for part in (body, other)
    )
    return min(mujoco.mj_geomDistance(world.model, world.data, a, b, 0.05, None) for a in own for b in others)


def swing(start, angle=0.4, seconds=1.0):
    """Of the first joint."""
    times = np.linspace(0, seconds, 101)
    return Trajectory(times, start + np.outer(angle * np.sin(times / seconds * np.pi / 2) ** 2, np.eye(len(start))[0]))


def test_a_level_scales_from_no_error():
    assert level_sizes("harsh", 0) == level_sizes("none")
    assert level_sizes("harsh").keys() == Errors.model_fields.keys() - {"errors_scale"}
    sizes = level_sizes("harsh", 1.5)
    assert (sizes["mount_error_mm"], sizes["pad_friction"], sizes["frame_delay_ms"]) == (9, 0.25, 225)
    assert sizes["object_mass_factor"] == pytest.approx(2**1.5)
    Errors(**level_sizes("harsh", 3))


def test_the_larger_of_the_files_error_and_the_levels_holds():
    errors = at_level(Errors(mount_error_mm=5, image_noise=2, pad_friction=0.4), "typical")
    assert (errors.mount_error_mm, errors.image_noise, errors.pad_friction) == (5, 4, 0.4)
    assert at_level(Errors(pad_friction=1.5), "none") == Errors(pad_friction=1.5)


def test_bad_keys_and_levels_are_refused(build):
    with pytest.raises(InputError, match="frame_delay_ms: Input should be greater than or equal to 0"):
        build(frame_delay_ms=-1)
    with pytest.raises(InputError, match=r"unknown key.*pad_friction"):
        build(pad_fiction=0.5)
    with pytest.raises(InputError, match="unknown level"):
        build(level="hash")


def test_a_scale_of_zero_is_no_error(build):
    plain, scaled = build(scene=CROWD), build(scene=CROWD, level="harsh", errors_scale=0)
    assert np.array_equal(plain.data.qpos, scaled.data.qpos)
    assert np.array_equal(plain.camera.capture(True).left, scaled.camera.capture(True).left)


def test_one_error_does_not_change_another(build):
    alone, among = build(level="none", mount_error_mm=6, mount_error_deg=1.2, force_offset_n=4), build(level="harsh")
    assert np.array_equal(alone.model.camera("left").pos, among.model.camera("left").pos)
    assert np.array_equal(alone.model.camera("left").quat, among.model.camera("left").quat)
    offsets = [world.arm.force_error.at(np.ones(7)) - world.arm.force_error.at(np.zeros(7)) for world in (alone, among)]
    assert np.allclose(*offsets)


def test_the_camera_is_not_as_its_frames_say(build):
    exact, world = build(mount_error_mm=0, mount_error_deg=0), build(level="harsh", joint_error_deg=0)
    (said, true), right = (each.model.camera("left") for each in (exact, world)), world.model.camera("right")
    assert np.linalg.norm(true.pos - said.pos) == pytest.approx(0.006)
    assert np.degrees(2 * np.arccos(abs(true.quat @ said.quat))) == pytest.approx(1.2)
    assert abs(300 / np.tan(np.radians(true.fovy[0] / 2)) - 600) == pytest.approx(9)
    assert abs(np.linalg.norm(right.pos - true.pos) - 0.06) == pytest.approx(0.0009)
    frame = world.camera.capture()
    assert (frame.intrinsics, frame.baseline_m) == (exact.cell.table.camera.intrinsics, 0.06)


def test_depth_is_out_of_scale(build):
    said, true = (build("sim-fr3-depth", depth_scale_error_percent=size).camera.capture(True) for size in (0, 1.5))
    assert abs(np.nanmedian(true.depth / said.depth) - 1) == pytest.approx(0.015, abs=1e-4)


@pytest.mark.parametrize("base", ["sim-fr3", "sim-ur5e"])
def test_joints_are_not_where_they_say(build, base):
    exact, world = build(base), build(base, joint_error_deg=0.15)
    assert np.allclose(world.arm.joints(), world.cell.robot.home, atol=2e-4)
    offsets = (exact.model.qpos0 - world.model.qpos0)[: len(world.arm.joints())]
    assert np.allclose(np.degrees(np.abs(offsets)), 0.15)
    exact.data.qpos[: len(offsets)] = world.arm.joints() + offsets
    mujoco.mj_kinematics(exact.model, exact.data)
    assert np.allclose(exact.data.site("wrist").xpos, world.data.site("wrist").xpos, atol=1e-5)


@pytest.mark.parametrize("seed", [0, 1])
def test_furniture_is_displaced_and_all_still_rests_on_it(build, seed):
    world = build("sim-bin", None, seed=seed, wanted=("ring",), furniture_error_mm=10, furniture_error_deg=0.6)
    true = {name: pose_of(world.data.geom(f"fixture {name}")) for name in world.cell.table.fixtures}
    said = {name: bounds.box() for name, bounds in world.cell.table.fixtures.items()}
    moves = {name: true[name] @ np.linalg.inv(said[name].T) for name in said}
    for name, height in (("table", 0.5), ("tray", -0.5), ("bin floor", -0.5)):
        point = said[name].centre + UP * height * said[name].size[2]
        assert np.linalg.norm(apply(moves[name], point) - point) == pytest.approx(0.01, rel=0.1)
        assert np.degrees(angle_between(moves[name][:3, :3], np.eye(3))) == pytest.approx(0.6, rel=0.01)
        assert apply(np.linalg.inv(moves["table"]) @ moves[name], point)[2] == pytest.approx(0, abs=1e-6)
    assert np.allclose(moves["bin floor"], moves["bin left"])
    inside = world.cell.table.places["bin"].box().moved(moves["bin floor"])
    assert all(inside.contains(body.xipos) for body in items(world))


def test_the_maps_furniture_is_displaced_on_the_floor(build):
    world = build("sim-mobile", None, wanted=("cup",), furniture_error_mm=10, furniture_error_deg=0.6)
    shift = world.data.geom("fixture sofa").xpos - world.cell.table.map.furniture["sofa"].box().centre
    assert (np.linalg.norm(shift), shift[2]) == pytest.approx((0.01, 0))


@pytest.mark.parametrize(
    ("base", "scene", "support"),
    [
        ("sim-fr3-mono", None, "table"),
        ("sim-fr3-depth", "fridge", "support"),
        ("sim-ur5e", None, "table"),
        ("sim-mobile", None, "table"),
        ("sim-handover", None, None),
    ],
)
def test_every_cell_starts_at_rest_under_harsh_errors(build, base, scene, support):
    world = build(base, scene, "harsh", 3, ("mug",))
    if support:
        assert abs(distance(world, items(world)[0], world.data.geom(f"fixture {support}"))) < 0.0005
    before = np.array([body.xpos for body in items(world)[1:]])
    world.sim.wait(1.0)
    assert world.camera.capture(True).color.any()
    assert world.sim.truth()["collisions"] == 0
    assert np.abs([body.xpos for body in items(world)[1:]] - before).max() < 0.0005


def test_an_object_differs_from_its_library_entry(library):
    item = read_scene(Request(library, "table", wanted=("cup",)), np.random.default_rng(0))[2][0]
    varied = [vary(item, np.eye(4), at_level(Errors(), "harsh"), seed)[0] for seed in range(30)]
    assert {round(np.ptp(each.parts[0]) / np.ptp(item.parts[0]), 4) for each in varied} == {0.97, 1.03}
    masses = [each.mass_kg / item.mass_kg for each in varied]
    assert 0.5 <= min(masses) < 0.6 and 1.7 < max(masses) <= 2
    gains = varied[0].mesh.texture.mean(axis=(0, 1)) / item.mesh.texture.mean(axis=(0, 1))
    assert np.sqrt(np.mean((gains - 1) ** 2)) == pytest.approx(0.06, abs=0.015)
    assert item.mesh is library.get("cup").mesh


@pytest.mark.parametrize("base", ["sim-fr3", "sim-ur5e"])
def test_the_pads_own_friction_holds_at_their_contacts(build, base):
    world = build(base, level="harsh")
    pads = world.model.geom_priority > 0
    assert pads.any() and set(world.model.geom_friction[pads, 0]) == {0.5}


def test_force_has_noise_at_each_step_and_an_offset_that_follows_the_posture(build):
    exact, noisy, offset = build(), build(force_noise_n=1), build(force_offset_n=4)
    readings = [noisy.sim.wait(0.002) or noisy.arm.force() for _ in range(400)]
    assert np.std(readings, axis=0) == pytest.approx([1, 1, 1], rel=0.12)
    assert np.array_equal(noisy.arm.force(), readings[-1])
    errors = []
    for world in (exact, offset):
        world.arm.follow(Trajectory(np.array([0.0, 1.0]), world.arm.joints() + np.c_[[0, 0.3]]))
    for _ in range(100):
        exact.sim.wait(0.01), offset.sim.wait(0.01)
        errors.append(offset.arm.force() - exact.arm.force())
    assert np.linalg.norm(errors, axis=1) == pytest.approx(4)
    assert np.abs(np.diff(errors, axis=0)).max() < 0.2 and np.linalg.norm(errors[-1] - errors[0]) > 1


def test_a_frame_shows_the_past(build):
    frames = []
    for delay_ms, seconds in ((0, 0.35), (150, 0.5), (0, 0.5)):
        world = build(frame_delay_ms=delay_ms)
        world.arm.follow(swing(world.arm.joints()))
        world.sim.wait(seconds + 0.002 * (not delay_ms))  # A step leaves the poses from before it.
        frames.append(world.camera.capture(True).color.astype(float))
    assert np.abs(frames[1] - frames[0]).mean() < 0.01 and np.abs(frames[1] - frames[2]).mean() > 5


def test_commands_take_effect_late(build):
    tracks = []
    for delay_ms in (0, 50):
        world, track = build(command_delay_ms=delay_ms), []
        arm, gripper = world.arm, world.gripper
        orders = {0: lambda arm=arm: arm.follow(swing(arm.joints())), 20: arm.pause, 40: arm.resume, 70: arm.stop}
        orders |= {10: lambda gripper=gripper: gripper.grip(20), 50: lambda gripper=gripper: gripper.open(0.07)}
        for tick in range(120):
            orders.get(tick, lambda: None)()
            assert (arm.moving or tick > 19) and (gripper.moving or not 10 <= tick < 50)
            world.sim.wait(0.01)
            track.append((arm.joints()[0], gripper.width(), arm.elapsed))
        assert not arm.moving and not gripper.moving
        tracks.append(np.array(track))
    assert np.allclose(tracks[1][5:], tracks[0][:-5], atol=1e-4)


def test_braking_is_not_delayed_and_an_emergency_stop_drops_what_is_on_its_way(build):
    arm = (world := build(command_delay_ms=200)).arm
    arm.follow(swing(arm.joints()))
    world.sim.wait(0.4)
    arm.brake()
    world.sim.wait(0.15)
    assert arm.elapsed < 0.25
    world.sim.wait(0.3)
    arm.follow(swing(rest := arm.joints()))
    arm.emergency = True
    world.sim.wait(0.5)
    assert np.allclose(arm.joints(), rest, atol=1e-3)


@pytest.mark.parametrize(("delay_ms", "blends"), [(50, True), (400, False)])
def test_a_late_redirect_is_blended_unless_the_arm_has_gone_far(build, delay_ms, blends):
    arm = (world := build(command_delay_ms=delay_ms)).arm
    arm.follow(first := swing(arm.joints()))
    world.sim.wait(0.3 + delay_ms / 1000)
    turn = 0.3 * np.sin(np.clip((first.times - arm.elapsed) / 0.6, 0, 1) * np.pi / 2) ** 2
    with pytest.raises(DeviceError, match="does not pass through"):
        arm.redirect(replace(first, positions=first.positions + 0.01))
    arm.redirect(second := replace(first, positions=first.positions - np.outer(turn, np.eye(7)[0])))
    track = [world.sim.wait(0.01) or arm.joints()[0] for _ in range(100)]
    assert not arm.moving and np.abs(np.diff(track, 2)).max() / 0.01**2 < 1.2 * world.cell.robot.acceleration[0]
    if blends:
        arm.check()
        assert np.allclose(arm.joints(), second.end, atol=1e-3)
    else:
        with pytest.raises(DeviceError, match="too late"):
            arm.check()


def test_image_noise_brightness_and_tint(build):
    def image(**keys):
        return build(**{"image_noise": 0} | keys).camera.capture(True).color.astype(float)

    plain = image()
    assert (image(image_noise=8) - plain).std() == pytest.approx(8, rel=0.05)
    assert abs(np.median(image(brightness_error_percent=30) / plain.clip(1)) - 1) == pytest.approx(0.3, abs=0.01)
    gains = image(tint_percent=6).mean(axis=(0, 1)) / plain.mean(axis=(0, 1))
    assert np.sqrt(np.mean((gains - 1) ** 2)) == pytest.approx(0.06, abs=0.005)


def test_a_shadow_falls_where_the_lamp_casts_it(build):
    faint, world = (build(image_noise=0, shadow_percent=size) for size in (0.001, 35))
    light = world.camera.capture().color[..., 1] / faint.camera.capture().color[..., 1].clip(1)
    spots = np.random.default_rng(0).uniform((0.38, -0.15, 0.001), (0.65, 0.15, 0.001), (600, 3))
    eye, groups = world.data.camera("left"), np.array([0, 1, 0, 0, 0, 0], np.uint8)

    def blocked(ways):
        rays = zip(spots, np.broadcast_to(ways, spots.shape), strict=True)
        reach = np.array([mujoco.mj_ray(world.model, world.data, a, b.copy(), groups, 1, -1, None) for a, b in rays])
        return (reach > 0) & (reach < 0.9)

    shaded, seen = blocked(-3 * world.model.light("lamp").dir), ~blocked(eye.xpos - spots)
    local = (spots - eye.xpos) @ eye.xmat.reshape(3, 3) * (1, -1, -1)
    shares = world.cell.table.camera.intrinsics.sample(light.astype(np.float32), local)
    assert (shaded & seen).sum() > 10
    assert np.nanmedian(shares[shaded & seen]) == pytest.approx(0.65, abs=0.02)
    assert ((shares < 0.82) == shaded)[seen].mean() > 0.96


def test_highlights_are_brighter_than_the_surface(build):
    matte, glossy = (
        build("sim-bin", None, wanted=("ring",), highlight_percent=size).camera.capture(True).color.astype(float)
        for size in (0.001, 40)
    )
    assert (glossy - matte).max() > 50 and np.median(glossy - matte) < 20


def test_a_table_may_be_plain_or_patterned(build):
    def contrast(**keys):
        return build(image_noise=0, **keys).camera.capture(True).color[200:, 280:, 1].std()

    assert contrast(plain_surface_share=1) < 2 < contrast() < contrast(patterned_surface_share=1)


def test_the_rooms_light_is_off_under_the_cells_own(build):
    images = []
    for keys in ({}, {"brightness_error_percent": 60, "shadow_percent": 35}):
        world = build("sim-bin", 'layout = "bin"\n', **keys)
        world.lights.switch(0)
        images.append(world.camera.capture(True).color)
    assert np.array_equal(*images)


def sense(depth, grey=150, **keys):
    image, grain = np.empty((240, 320, 3), np.uint8), np.random.default_rng(0).standard_normal((240, 320), np.float32)
    image[:] = grey
    return DepthSensor(Errors(**keys), 0).measure(1 / np.float32(depth), image, grain, CAMERA)


def slope(degrees):
    """A plane through the point 0.5 m ahead, turned from facing the camera."""
    return np.tile(0.5 / (1 - np.tan(np.radians(degrees)) * (np.arange(320) - CAMERA.cx) / 600).clip(0.2), (240, 1))


def test_depth_noise_is_blotchy():
    error = sense(np.full((240, 320), 0.5), depth_noise_mm=2) - 0.5
    assert 0.0004 < (error - cv2.blur(error, (25, 25))).std() < 0.0006
    assert np.corrcoef(error[:, 1:].ravel(), error[:, :-1].ravel())[0, 1] > 0.8


def test_edges_have_holes_and_flying_pixels():
    step = np.tile(np.where(np.arange(320) // 40 % 2, 0.5, 0.6), (240, 1))
    holes = np.isnan(sense(step, depth_edge_hole_px=10))
    assert holes.sum() / (7 * 240) == pytest.approx(10, rel=0.2) and holes[step > 0.55].mean() > 0.6 * holes.mean()
    flying = np.abs(sense(step, depth_flying_share=0.1) - 0.55) < 0.04
    assert flying.sum() / (7 * 240 * 2) == pytest.approx(0.08, rel=0.3)


def test_depth_is_lost_when_too_near_dark_or_glancing():
    assert np.isnan(sense(np.full((240, 320), 0.28), depth_least_range_m=0.3)).all()
    middle = np.s_[:, 150:170]
    assert np.isnan(sense(slope(40), depth_dropout=1)).mean() < 0.001
    assert np.isnan(sense(slope(40), 20, depth_dropout=1)).mean() > 0.9
    assert np.isnan(sense(slope(83), depth_dropout=1)[middle]).mean() > 0.7
    assert np.isnan(sense(slope(0), depth_dropout=1)[110:130, 150:170]).mean() > 0.7


def test_clutter_lies_touches_and_is_stacked_but_spares_the_first_and_the_given(build):
    tidy = build(scene=CROWD)
    world = build(scene=CROWD, lying_share=1 / 3, touching_share=1 / 3, stacked_share=1 / 6)
    bodies, table = items(world), world.data.geom("fixture table")
    assert np.allclose([body.xpos for body in bodies[:2]], [body.xpos for body in items(tidy)[:2]], atol=2e-4)
    assert sum(abs(body.xmat[8]) < 0.5 for body in bodies) == 2
    standing = [body for body in bodies if distance(world, body, table) < 0.001]
    assert len(standing) == len(bodies) - 1
    assert any(abs(distance(world, a, b)) < 0.0005 for a in standing for b in standing if a is not b)
    world.sim.wait(2.0)
    assert world.sim.truth()["disturbed_mm"] < 0.5


def test_faults_set_things_down_on_the_true_table(build):
    world = build(faults=("target-moved", "obstacle-appears"), furniture_error_mm=30, furniture_error_deg=0.6)
    world.gripper.open(0.08)
    world.gripper.grip(20)
    world.sim.wait(0.002)
    world.arm.motions += 2  # As the carry begins.
    world.sim.wait(0.002)
    assert all(-0.001 < distance(world, body, world.data.geom("fixture table")) < 0.002 for body in items(world))
