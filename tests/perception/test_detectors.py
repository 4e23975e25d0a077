import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from bt_grasp import InputError, perception, read_cell, run_tree
from bt_grasp.geometry.poses import angle_between, apply, invert, pose, rotation
from bt_grasp.objects.library import Library
from bt_grasp.perception import Sighting
from bt_grasp.perception.pictures import silhouette
from bt_grasp.perception.scene.frame_files import write_frame
from scenery import BRICK, CAMERA, block, frame_of, looking, marked, standing, workspace_of, write_obj

EYE, WHERE = looking((0.2, -0.1, 0.35)), standing(0.5, 0.02, 0.6)


@pytest.fixture(scope="module")
def bricks(cell, tmp_path_factory):
    (library := Library(tmp_path_factory.mktemp("bricks"))).add("brick", BRICK, cell.gripper)
    return library


def cell_with(folder, family="apriltag_36h11", name="markers", size=0.04):
    tag = f'{{ id = 7, object = "brick", size_m = {size}, position = [0, 0, 0.05] }}'
    text = f'extends = "sim-fr3-depth"\n[detectors.{name}]\nfamily = "{family}"\ntags = [{tag}]\n'
    (path := folder / "cell.toml").write_text(text)
    return path


@pytest.mark.parametrize("family", ["apriltag_36h11", "4x4_50"])
def test_a_marker_gives_the_pose_of_a_symmetric_thing_the_right_way_round(tmp_path, bricks, config, family):
    detectors = read_cell(cell_with(tmp_path, family)).detectors
    for T in (WHERE, WHERE @ standing(0, 0, np.pi)):
        workspace = workspace_of([frame_of([(marked(family), T)], EYE)], config)
        (found,) = perception.detect(detectors, workspace, [bricks.get("brick")], config)
        assert np.abs(found.T_world_object - T)[:3, 3].max() < 0.002 and angle_between(found.T_world_object, T) < 0.03


@pytest.mark.parametrize(
    ("mistake", "message"),
    [({"name": "marker"}, "unknown detector"), ({"family": "tag36"}, "unknown family"), ({"size": 40}, "size_m")],
)
def test_a_detector_s_mistakes_name_the_cell_file(tmp_path, mistake, message):
    with pytest.raises(InputError, match=f"cell.toml.*{message}"):
        _ = read_cell(cell_with(tmp_path, **mistake)).detectors


def test_the_marked_one_of_two_alike_is_fetched(tmp_path, bricks):
    write_obj(tmp_path / "marked.obj", marked("apriltag_36h11"))
    entries = ('name = "brick"\nposition = [0.45, 0.1]', 'name = "marked"\nmesh = "marked.obj"\nposition = [0.5, -0.1]')
    (scene := tmp_path / "scene.toml").write_text("".join(f"[[object]]\n{entry}\n" for entry in entries))
    where = {"cell": cell_with(tmp_path), "scene": scene, "objects": bricks.folder, "log_dir": None}
    result = run_tree("fetch", {"object": "brick"}, **where)
    assert result.is_clean("marked"), result


def test_a_rough_pose_a_mask_and_a_box_are_each_refined_whatever_the_colours(library, config):
    carton = library.get("carton")
    things = [(replace(carton.mesh, texture=255 - carton.mesh.texture), WHERE), block((0.45, 0.1, 0), (0.5, 0.16, 0.1))]
    workspace, T = workspace_of([frame_of(things, EYE)], config), invert(EYE) @ WHERE
    rows, columns = np.nonzero(mask := silhouette(carton.mesh, T, CAMERA))
    rough = pose((0.004, 0, 0.015)) @ T @ pose(rotation=rotation((0, 0, 0.1)))
    for hint in (
        {"T_camera_object": rough},
        {"mask": mask},
        {"box": (columns.min(), rows.min(), columns.max(), rows.max())},
    ):
        (found,) = perception.confirm_sightings(workspace, [Sighting("carton", **hint)], [carton], config)
        assert np.linalg.norm(found.box.centre - apply(WHERE, carton.box.centre)) < 0.003


def test_a_pose_in_thin_air_is_refused_and_one_with_no_depth_stands(bricks, config):
    brick, T, refused = bricks.get("brick"), invert(EYE) @ WHERE, []
    empty, sightings = frame_of([], EYE), [Sighting("brick", T)]
    assert not perception.confirm_sightings(workspace_of([empty], config), sightings, [brick], config, refused)
    assert "sees through" in refused[0].why
    glass = replace(empty, depth=np.where(silhouette(BRICK, T, CAMERA), np.nan, empty.depth))
    (found,) = perception.confirm_sightings(workspace_of([glass], config), sightings, [brick], config)
    assert found.T_world_object == pytest.approx(WHERE)


def test_recognize_takes_sightings_from_a_file_and_says_why_it_refuses(tmp_path, cli, library):
    carton = library.get("carton")
    write_frame(tmp_path / "f", frame_of([(replace(carton.mesh, texture=255 - carton.mesh.texture), WHERE)], EYE))
    alone = cli("recognize", "f", "--object", "carton", "--png", "r.png", "--json")
    assert alone.json == [] and "carton: not found: the best guess" in alone.err and "0.55 needed" in alone.err
    assert cv2.imread(str(tmp_path / "r.png")).shape == (480, 640, 3)
    cv2.imwrite(str(tmp_path / "m.png"), silhouette(carton.mesh, invert(EYE) @ WHERE, CAMERA).astype(np.uint8))
    for sighting, code in (({"mask": "m.png"}, 0), ({"box": [9, 9, 3, 3]}, 2), ({}, 2)):
        (tmp_path / "s.json").write_text(json.dumps({"sightings": [{"name": "carton", **sighting}]}))
        done = cli("recognize", "f", "--object", "carton", "--sightings", "s.json", code=code)
        assert "s.json:1: sightings[1]" in done.err if code else "carton  score" in done.out
