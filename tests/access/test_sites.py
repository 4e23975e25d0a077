"""Where on, in and beside put a load."""

import numpy as np
import pytest

from bt_grasp.access import sites
from bt_grasp.geometry.poses import pose, rotation
from bt_grasp.geometry.solids import Box
from bt_grasp.perception.workspace import Detection, Workspace
from scenery import BOUNDS, TABLE, standing


@pytest.fixture
def thing(library):
    return lambda name: Detection(library.get(name), standing(0.5, 0.1), 1.0)


def test_a_can_bears_a_load_and_a_bowl_holds_one(thing):
    assert sites.on_top(thing("can"), 0.03).foot == pytest.approx((0.5, 0.1, 0.115), abs=0.002)
    assert sites.inside(thing("bowl")).foot == pytest.approx((0.5, 0.1, 0.006), abs=0.002)
    assert sites.inside(thing("can")) is None and sites.on_top(thing("bowl"), 0.03) is None


def test_only_a_vessel_that_stands_open_may_spill(thing):
    assert [name for name in ("cup", "mug", "bowl", "can", "ring") if sites.may_spill(thing(name))] == [
        "cup",
        "mug",
        "bowl",
    ]
    for turn in (np.pi / 2, np.pi):
        assert not sites.may_spill(Detection(thing("cup").model, pose((0.5, 0.1, 0.1), rotation((turn, 0, 0))), 1.0))


def test_a_wide_sole_can_stand_on_a_rim(thing):
    assert sites.on_top(thing("tumbler"), 0.05).foot[2] == pytest.approx(0.14, abs=0.002)


def test_a_spot_beside_keeps_its_gap_and_stays_in_its_place(thing, config):
    place, square = (
        Box.between((0.3, 0.05, 0), (0.7, 0.4, 0.2)),
        0.02 * np.array([[(1, 1), (1, -1), (-1, -1), (-1, 1)]]),
    )
    spots = [spot for batch in sites.beside(thing("can"), place).spots(square, config.placing) for spot, _ in batch]
    gaps = np.linalg.norm(np.maximum(np.abs(np.array(spots)[:, :2] - (0.5, 0.1)) - 0.02, 0), axis=1) - 0.033
    assert spots[0][1] > 0.17 and min(spot[1] for spot in spots) > 0.07 and 0.029 < gaps.min() <= gaps.max() < 0.05


@pytest.mark.parametrize(
    ("position", "height"), [((0.3, 0, 0.02), 0), ((0.5, 0.1, 0.1), 0.115), ((0.3, 0, 0.1), None), ((1.2, 0, 0), None)]
)
def test_a_typed_height_means_the_surface_near_it(thing, position, height):
    foot = sites.support_near(Workspace(BOUNDS, fixtures=(TABLE,), objects=(thing("can"),)), np.array(position))
    assert foot is None if height is None else foot == pytest.approx((*position[:2], height), abs=0.001)
