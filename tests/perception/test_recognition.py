import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from bt_grasp import perception
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import apply
from bt_grasp.objects.analysis import analyse
from bt_grasp.objects.bundled import cup
from bt_grasp.objects.shapes import Package
from scenery import block, frame_of, looking, standing, workspace_of

FRONT, SIDE = looking((0.22, 0, 0.38)), looking((0.4, 0.25, 0.38))
BACK = looking((0.75, 0.05, 0.38))


def error_mm(detection, T):
    points = detection.model.surface[0][::50]
    return 1000 * np.linalg.norm(apply(detection.T_world_object, points) - apply(T, points), axis=1).mean()


@pytest.fixture(scope="module")
def plain_mug():
    product = cup()
    return analyse("mug", Mesh.plain(product.mesh.vertices, product.mesh.faces), product.parts)


def test_texture_finds_each_instance_and_nothing_else(config, library):
    can, carton = library.get("can"), library.get("carton")
    poses = [standing(0.5, -0.1, 1), standing(0.52, 0.1, 3), standing(0.55, 0, 2)]
    workspace = workspace_of(
        [frame_of(list(zip((can.mesh, can.mesh, carton.mesh), poses, strict=True)), FRONT)], config
    )
    found = perception.recognize_by_texture(workspace, [can, carton, library.get("cup")], config)
    assert sorted(detection.name for detection in found) == ["can", "can", "carton"]
    assert all(min(error_mm(detection, T) for T in poses) < 1.5 for detection in found)


def test_a_picture_of_an_object_is_not_the_object(config, library):
    box = library.get("cereal-box")
    poster = replace(box.mesh, vertices=box.mesh.vertices * (0.5, 0.5, 0.5))
    assert (
        perception.recognize(workspace_of([frame_of([(poster, standing(0.5, 0, 1.3))], FRONT)], config), [box], config)
        == ()
    )


@pytest.mark.parametrize("yaw", [1.2, 4.0])
def test_shape_finds_a_plain_mug_on_a_box_with_its_handle(config, plain_mug, yaw):
    T = standing(0.52, 0.02, yaw, z=0.05)
    things = [(plain_mug.mesh, T), block((0.45, -0.06, 0), (0.6, 0.1, 0.05), (200, 60, 40))]
    workspace = workspace_of([frame_of(things, view) for view in (FRONT, SIDE)], config)
    assert perception.recognize_by_texture(workspace, [plain_mug], config) == ()
    (found,) = perception.recognize_by_shape(workspace, [plain_mug], config)
    assert error_mm(found, T) < 4


def test_shape_says_not_found_for_a_jar_of_the_same_size(config, plain_mug, library):
    jar = Package(0.58, 5)
    jar.turned([(0.035, 0.09), (0.035, 0)])
    jar.turned([(0, 0.09), (0.035, 0.09)])
    workspace = workspace_of([frame_of([(jar.mesh(), standing(0.5, 0))], view) for view in (FRONT, BACK)], config)
    assert perception.recognize(workspace, [plain_mug, library.get("cup"), library.get("can")], config) == ()


def test_a_real_frame(data, cli, tmp_path):
    frame, names = data / "ycbv" / "0000_000001", ["009_gelatin_box", "025_mug"]
    for name in names:
        cli("objects", "add", data / "ycb_meshes" / name / "textured.obj", "--name", name, "--objects", "ycb")
    found = cli("recognize", frame, "--object", *names, "can", "--objects", "ycb", "--json").json
    truth = {
        entry["name"]: np.array(entry["T_camera_object"])
        for entry in json.loads((frame / "truth.json").read_text())["objects"]
    }
    assert sorted(entry["name"] for entry in found) == names
    vertices = {name: np.load(tmp_path / "ycb" / name / "model.npz")["vertices"] for name in names}
    for entry in found:
        points = vertices[entry["name"]]
        distances = cKDTree(apply(np.array(entry["T_camera_object"]), points)).query(
            apply(truth[entry["name"]], points)
        )[0]
        assert distances.mean() < 0.005

    result = cli("access", frame, "--object", names[0], "--objects", "ycb", "--png", "access.png", "--json").json
    T, box = np.array(result["grasp"]["T_camera_gripper"]), truth[names[0]]
    assert result["grasp"]["width_m"] == pytest.approx(0.029, abs=0.002)
    assert abs(T[:3, 1] @ box[:3, 2]) > 0.98, "the fingers close across the box's thin side"
    assert T[:3, 2] @ truth["025_mug"][:3, 2] < -0.7, "it comes from above"
    assert np.linalg.norm(apply(box, vertices[names[0]]) - T[:3, 3], axis=1).min() < 0.02
    reasons = " ".join(direction["why"] for direction in result["directions"])
    assert "unseen space" in reasons and "support plane" in reasons
    assert (tmp_path / "access.png").stat().st_size > 50_000
