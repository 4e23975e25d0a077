"""The `mujoco` driver."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from bt_grasp.cell.file import CellFile
from bt_grasp.devices import Connection, Request
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive.goals import TaskGoal
from bt_grasp.files import warn_once
from bt_grasp.geometry.poses import Array
from bt_grasp.gl.context import load_gl
from bt_grasp_hardware.sim.camera import SimCamera
from bt_grasp_hardware.sim.clutter import untidy
from bt_grasp_hardware.sim.delays import History
from bt_grasp_hardware.sim.errors import at_level
from bt_grasp_hardware.sim.faults import FAULTS, OFFSTAGE, Faults, obstacle
from bt_grasp_hardware.sim.force_error import ForceError
from bt_grasp_hardware.sim.furniture import Displacements
from bt_grasp_hardware.sim.goals import check_goals
from bt_grasp_hardware.sim.handover import add_hand
from bt_grasp_hardware.sim.heap import waiting_poses
from bt_grasp_hardware.sim.layouts import LAYOUTS, Layout
from bt_grasp_hardware.sim.lights import SimLights
from bt_grasp_hardware.sim.model import Furniture, build_model
from bt_grasp_hardware.sim.placement import MOST_OVERLAP_M, place, require_clear
from bt_grasp_hardware.sim.resting import start_at_rest
from bt_grasp_hardware.sim.robot_model import Options
from bt_grasp_hardware.sim.room import furnish
from bt_grasp_hardware.sim.scene import Item, read_scene
from bt_grasp_hardware.sim.simulation import Simulation
from bt_grasp_hardware.sim.stocking import by_shelf, hiding_the_first, in_rows
from bt_grasp_hardware.sim.variants import vary
from bt_grasp_hardware.sim.viewer import Viewer, require_display


def build_simulation(cell: CellFile, request: Request) -> tuple[Simulation, Options, Faults]:
    for fault in set(request.faults) - set(FAULTS):
        raise InputError(f"unknown fault '{fault}'{suggest(fault, FAULTS)}")
    options = at_level(cell.checked(cell.driver_options, Options, "driver"), request.errors)
    # MuJoCo would otherwise leave a log file in the working folder; SimArm.check reports its warnings.
    mujoco.set_mju_user_warning(lambda message: None)
    contents, placing, mounting, living = np.random.default_rng(request.seed).spawn(4)
    usual = "room" if cell.floor else next((name for name in ("bin", "handover") if name in cell.table.places), "table")
    own = options.scene and (str(cell.resolve(options.scene)) if Path(options.scene).suffix else options.scene)
    path, layout, items = read_scene(request, contents, own or usual)
    if layout.name == "table":
        layout = replace(layout, area=options.objects_within or layout.area)
        layout = replace(layout, first_area=options.target_within or layout.first_area)
    if layout.name == "room":
        layout = furnish(layout, cell, living)
    elif cell.floor:
        raise InputError(f"the cell '{cell.name}' is mobile, so its scenes need the layout 'room'", path)
    if layout.doors and layout.name not in cell.table.layouts:
        raise InputError(f"the layout '{layout.name}' needs a cell with [layouts.{layout.name}], such as sim-fr3", path)
    for name in sorted(set(cell.table.layouts) - set(LAYOUTS)):
        warn_once(f"warning: {cell.path}: no scene can have the layout '{name}'{suggest(name, LAYOUTS)}")
    check_goals(request.goals, [*(item.name for item in items), *request.library.names], cell, layout.name)
    furniture = Furniture.of(cell)
    displaced = Displacements(cell, layout, options, request.seed)
    if layout.name in ("bin", "pile"):
        if layout.name == "bin" and "bin" not in cell.table.places:
            raise InputError("the layout 'bin' needs a cell with the place 'bin', such as sim-bin", path)
        if any(item.position or item.yaw is not None for item in items):
            raise InputError(f"parts in a {layout.name} lie as they fall, and take no position or yaw", path)
        waiting = len(items)
    elif layout.name == "handover":
        if "handover" not in cell.table.places or not items:
            raise InputError(
                "the layout 'handover' needs an object, and a cell with that place, such as sim-handover", path
            )
        waiting = 1
    else:
        waiting = 0
    poses = _arranged(items, waiting, layout, furniture, options, placing, request.seed, path)
    poses[waiting:] = [displaced.T_support @ T for T in poses[waiting:]]
    standing = range(waiting, len(items))
    if "obstacle-appears" in request.faults:
        items, poses = [*items, obstacle()], [*poses, OFFSTAGE]
    finish = partial(add_hand, item=items[0]) if layout.name == "handover" else lambda spec: None
    model = build_model(cell, options, layout, items, poses, displaced, mounting, request.seed, request.viewer, finish)
    if overlap := _overlapping(model):
        first, second = (f"'{items[index].name}'" for index in overlap)
        raise InputError(f"{first} and {second} overlap; move one of them", path)
    if options.furniture_error_deg or options.lying_share or options.touching_share or options.stacked_share:
        start_at_rest(model, cell.robot, standing)
    true_cell = displaced.with_true_places(cell)
    simulation = Simulation(model, true_cell, options, items, layout, living, request.realtime, request.goals)
    simulation.arm.link.delay_s = simulation.gripper.link.delay_s = options.command_delay_ms / 1000
    if options.force_noise_n or options.force_offset_n:
        simulation.arm.force_error = ForceError(options, request.seed, len(cell.robot.joints))
    faults = Faults(request.faults, simulation, items, layout, furniture, displaced, request.seed)
    simulation.before_step = faults.before_step
    return simulation, options, faults


def _arranged(
    items: list[Item],
    waiting: int,
    layout: Layout,
    furniture: Furniture,
    options: Options,
    rng: np.random.Generator,
    seed: int,
    path: Path,
) -> list[Array]:
    """Each object's pose. The items are replaced by their true variants. The first `waiting` do not stand anywhere."""
    poses = [np.eye(4)] * len(items)
    for shelf, members in by_shelf(items, layout, rng):
        own = [items[index] for index in members]
        if shelf.arrangement == "scattered" or (shelf.arrangement == "hidden" and 0 not in members):
            placed = [*waiting_poses(own[:waiting]), *place(own[waiting:], shelf, furniture.table, rng, path)]
            for item, T in zip(own[waiting:], placed[waiting:], strict=True):
                require_clear(item, T, layout, path)
            varied = [vary(item, T, options, seed) for item, T in zip(own, placed, strict=True)]
            own, placed = [item for item, _ in varied], [T for _, T in varied]
            placed = untidy(own, placed, max(waiting, 0 in members), shelf, options, seed)
        else:
            own = [vary(item, np.eye(4), options, seed)[0] for item in own]
            placed = (in_rows if shelf.arrangement == "rows" else hiding_the_first)(own, shelf, rng, path)
        for index, item, T in zip(members, own, placed, strict=True):
            items[index], poses[index] = item, T
    return poses


def open_simulation(cell: CellFile, request: Request) -> Connection:
    load_gl()
    if request.viewer:
        require_display()
    simulation, options, faults = build_simulation(cell, request)
    model, data = simulation.model, simulation.data
    devices: dict[str, Any] = dict(simulation.devices)
    with ExitStack() as stack:
        if camera := cell.table.camera:
            arguments = camera.intrinsics, camera.kind, camera.baseline_m or 0.0, options, request.seed, simulation.lock
            devices["camera"] = SimCamera(model, data, *arguments)
            devices["camera"].before_capture = faults.before_capture
            stack.callback(devices["camera"].close)
            if options.frame_delay_ms:
                _delay_frames(devices["camera"], simulation, options.frame_delay_ms / 1000)
            if cell.table.lights:
                devices["lights"] = lights = SimLights(model, cell.table.lights.count, simulation.lock)
                devices["camera"].is_single = lambda: lights.lit is not None or camera.kind == "mono"
                devices["camera"].in_room_light = lambda: lights.lit is None
        if request.viewer:
            viewer = Viewer(model)
            stack.callback(viewer.close)
            simulation.paced, simulation.on_advance = True, lambda: viewer.show(data.qpos)

        def begin(goals: tuple[TaskGoal, ...]) -> None:
            check_goals(goals, [*simulation.names, *request.library.names], cell, faults.layout.name)
            simulation.begin(goals)

        close = stack.pop_all().close
        return Connection(_Clock(simulation), devices, close, simulation.truth, faults.layout.name, begin)


def _delay_frames(camera: SimCamera, simulation: Simulation, delay_s: float) -> None:
    history, others = History(simulation.model, simulation.data, delay_s), simulation.before_step

    def before_step() -> None:
        history.record()
        others()

    simulation.before_step, camera.world = before_step, history.past


class _Clock:
    """All of the simulation that the executive and the skills get to hold."""

    def __init__(self, simulation: Simulation) -> None:
        self.lockstep, self.now, self.wait = simulation.lockstep, simulation.now, simulation.wait


def _overlapping(model: Any) -> list[int]:
    data = mujoco.MjData(model)
    mujoco.mj_fwdPosition(model, data)
    for contact in data.contact:
        names = [model.body(model.geom_bodyid[geom]).name for geom in contact.geom]
        if contact.dist < -MOST_OVERLAP_M and all(name.startswith("item ") for name in names):
            return [int(name.split()[1]) for name in names]
    return []
