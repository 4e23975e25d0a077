"""The judge's rules for goals, beads and handles, with things put in place by hand."""

import numpy as np
import pytest

from bt_grasp import InputError
from bt_grasp.devices import Request
from bt_grasp.executive.goals import read_goals
from bt_grasp_hardware.sim.driver import build_simulation
from bt_grasp_hardware.sim.handles import Handles

THINGS = {"can": (0.5, 0), "bowl": (0.5, 0.25), "cup": (0.5, -0.25), "tumbler": (0.7, 0)}
GOALS = "cup on can; can in bowl; can on bowl; can beside bowl; cup on tray; tumbler poured into bowl"


@pytest.fixture
def stage(cell, library, tmp_path):
    def stage(text, goals=""):
        (path := tmp_path / "scene.toml").write_text(text)
        return build_simulation(cell, Request(library, path, goals=tuple(read_goals(goals, {}))))[0]

    return stage


@pytest.fixture
def table(stage):
    entries = (f'[[object]]\nname = "{name}"\nposition = {list(at)}\nyaw_deg = 0\n' for name, at in THINGS.items())
    return stage("".join(entries) + "beads = 10", GOALS)


def put(sim, body, *position):
    sim.data.joint(sim.model.body(body).jntadr[0]).qpos[:3] = position


def met(sim):
    sim.wait(1.0)
    return [goal for goal, is_met in sim.truth()["goals"].items() if is_met]


@pytest.mark.parametrize(
    ("name", "position", "goals"),
    [
        ("cup", (0.5, -0.25, 0), []),
        ("cup", (0.5, 0, 0.116), ["cup on can"]),
        ("cup", (0.23, 0.56, 0.005), ["cup on tray"]),
        ("can", (0.5, 0.25, 0.007), ["can in bowl"]),
        ("can", (0.5, 0.25 - 0.095 - 0.05, 0), ["can beside bowl"]),
        ("can", (0.5, 0.25 - 0.095 - 0.07, 0), []),
    ],
)
def test_a_goal_is_met_only_where_it_says(table, name, position, goals):
    put(table, f"item {list(THINGS).index(name)}", *position)
    assert met(table) == goals


@pytest.mark.parametrize(("poured", "stray", "goals"), [(10, 0, 1), (8, 0, 0), (9, 1, 1)])
def test_nearly_all_beads_must_arrive_and_a_stray_one_is_a_spill(table, poured, stray, goals):
    for number in range(poured + stray):
        x, y = (0.5 + 0.033 * np.cos(0.62 * number), 0.25 + 0.033 * np.sin(0.62 * number))
        put(table, f"bead {number} of 3", x, y if number < poured else -0.12, 0.02)
    assert met(table) == ["tumbler poured into bowl"] * goals
    assert table.truth().get("spilled", []) == ["tumbler"] * stray


def test_a_drawer_that_is_ajar_is_not_closed_and_a_door_that_is_not_there_never_is(stage):
    sim = stage('layout = "kitchen"', "drawer closed; fridge closed; * closed; tray closed")
    assert met(sim) == ["drawer closed", "fridge closed", "* closed"]
    sim.data.joint("door drawer").qpos = 0.008
    assert met(sim) == ["fridge closed"]


@pytest.mark.parametrize(
    ("declared", "force", "meant"),
    [
        ((0.519, 0.005, 0.4), 39, True),
        ((0.519, 0.005, 0.4), 41, False),
        ((0.519, -0.1, 0.4), 5, False),
        (None, 5, False),
    ],
)
def test_a_handle_may_be_touched_only_if_it_is_declared_and_gently(stage, declared, force, meant):
    handles = Handles(stage('layout = "kitchen"').doors, lambda: declared and np.array(declared))
    handles.observe(force)
    assert handles.may_be_touched == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[object]]\nname = "can"\nbeads = 3', "no hollow"),
        ('[[object]]\nname = "can"\nplace = "drawer"', "needs the layout 'kitchen'"),
        ('layout = "kitchen"\n[[object]]\nname = "carton"\nplace = "drawer"', "too tall for the drawer"),
    ],
)
def test_a_scene_that_cannot_be_is_refused(stage, text, cause):
    with pytest.raises(InputError, match=cause):
        stage(text)


def test_a_goal_that_names_nothing_is_refused(stage):
    with pytest.raises(InputError, match=r"'cup on tary'.*did you mean 'tray'"):
        stage("", "cup on tary")
