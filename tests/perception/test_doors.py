"""Doors as the cell file gives them, as a view shows them, and as they are found to move."""

from dataclasses import replace

import numpy as np
import pytest

from bt_grasp import InputError, perception, read_cell
from bt_grasp.geometry.poses import UP, apply, unit
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.doors import Door
from scenery import block, frame_of, looking, workspace_of

PANEL, HANDLE = ((0.58, -0.3, 0.1), (0.6, 0.1, 0.4)), np.array([(0.53, 0.05, 0.15), (0.53, 0.05, 0.35)])
DOOR = Door(
    Box.between((0.6, -0.3, 0.1), (0.9, 0.1, 0.4), "oven"),
    (Box.between(*PANEL),),
    HANDLE,
    0.016,
    UP,
    1.5,
    np.array([0.59, -0.3, 0]),
)
DRAWER = replace(DOOR, hinge=None, axis=np.array([-1.0, 0, 0]), travel=0.2)


def track(door, to):
    return np.array([apply(door.motion(opening), HANDLE[0]) for opening in np.linspace(0, to, 12)])


@pytest.mark.parametrize("angle", range(0, 360, 60))
def test_a_wrong_hinge_is_mended_from_the_handles_way(angle):
    error = 0.015 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
    fitted = replace(DOOR, hinge=DOOR.hinge + error).fitted(way := track(DOOR, 1.2))
    assert fitted.hinge == pytest.approx(DOOR.hinge, abs=0.001) and fitted.opening == pytest.approx(1.2, abs=0.005)
    assert fitted.bar.centre[:2] == pytest.approx(way[-1, :2], abs=0.001)


def test_a_wrong_slide_is_mended_too():
    fitted = replace(DRAWER, axis=unit((-1, 0.1, 0.05))).fitted(track(DRAWER, 0.15))
    assert fitted.axis == pytest.approx(DRAWER.axis, abs=0.002) and fitted.opening == pytest.approx(0.15, abs=0.001)


@pytest.mark.parametrize(("opening", "shift"), [(0, 0), (0, 0.012), (0.4, 0)])
def test_a_handle_is_found_where_it_is_and_tells_how_far_the_door_is_open(config, opening, shift):
    true = replace(DOOR.shifted(np.array([0, shift, 0])), opening=opening)
    things = [(block(-box.size / 2, box.size / 2)[0], box.T) for box in (true.moving[0], true.bar)]
    cloud = workspace_of([frame_of(things, looking((0.1, 0.05, 0.45), (0.5, 0.05, 0.25)))], config).views[0].cloud
    found = perception.find_handle(DOOR, cloud)
    assert found.bar.centre == pytest.approx(true.bar.centre, abs=0.005) and found.is_shut == (not opening)


def test_a_bare_panel_has_no_handle(config):
    cloud = (
        workspace_of([frame_of([block(*PANEL)], looking((0.1, 0.05, 0.45), (0.5, 0.05, 0.25)))], config).views[0].cloud
    )
    assert perception.find_handle(DOOR, cloud) is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fridge.door.slide = [0.2, 0, 0]", "either a hinge or a slide"),
        ("drawer.door.slide = [-220, 0, 0]", "is it in metres"),
        ("fridge.door.axis = [0, 0, 0]", "axis"),
        ("fridge.door.handle = [[0.58, 0, 0.3], [0.58, 0, 0.5]]", "stand off the panel"),
        ("fridge.door.handle = [[0.5, 0, 0.3], [0.5, 0, 0.3]]", "m long"),
    ],
)
def test_a_door_that_cannot_be_is_refused(tmp_path, line, cause):
    (path := tmp_path / "cell.toml").write_text(f'extends = "sim-fr3"\n[layouts.kitchen]\n{line}')
    with pytest.raises(InputError, match=rf"cell\.toml.*layouts\.kitchen.*{cause}"):
        read_cell(path)
