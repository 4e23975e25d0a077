import json
import shutil

import cv2
import numpy as np
import pytest
from PIL import Image

from bt_grasp.errors import InputError
from bt_grasp.geometry.poses import invert, pose
from bt_grasp.perception.scene.frame_files import read_color, read_frame
from scenery import CAMERA, frame_of, looking, standing

VIEW = looking((0.22, 0, 0.38))


def save(folder, frame, **camera):
    folder.mkdir()
    Image.fromarray(frame.color).save(folder / "color.png")
    Image.fromarray(np.nan_to_num(frame.depth * 1000).round().astype(np.uint16)).save(folder / "depth.png")
    (folder / "camera.json").write_text(json.dumps({"K": CAMERA.K.tolist(), "depth_units_per_metre": 1000} | camera))
    return folder


def test_recognize_and_stereo_on_a_stereo_frame(cli, tmp_path, library):
    things = [(library.get("carton").mesh, standing(0.5, 0, 0.6))]
    (folder := tmp_path / "pair").mkdir()
    for name, T in (("left", VIEW), ("right", VIEW @ pose((0.05, 0, 0)))):
        Image.fromarray(frame_of(things, T).color).save(folder / f"{name}.png")
    (folder / "camera.json").write_text(json.dumps({"K": CAMERA.K.tolist(), "baseline_m": 0.05}))
    (found,) = cli("recognize", folder, "--object", "carton", "--object", "can", "--json").json
    assert np.array(found["T_camera_object"])[:3, 3] == pytest.approx((invert(VIEW) @ things[0][1])[:3, 3], abs=0.003)
    cli("stereo", folder / "left.png", folder / "right.png", "--max-disparity", 128, "--out", "d.npy")
    assert np.nanmedian(np.abs(np.load(tmp_path / "d.npy") - 30 / frame_of(things, VIEW).depth)) < 0.15


def test_register_and_access_with_no_poses(cli, tmp_path, library):
    things, other = [(library.get("can").mesh, standing(0.5, 0))], looking((0.33, 0.18, 0.4))
    folders = [save(tmp_path / name, frame_of(things, T)) for name, T in (("a", VIEW), ("b", other))]
    assert np.array(cli("register", *folders, "--json").json[1]["T_first_camera"]) == pytest.approx(
        invert(VIEW) @ other, abs=0.005
    )
    grasp = VIEW @ np.array(cli("access", *folders, "--object", "can", "--json").json["grasp"]["T_camera_gripper"])
    assert grasp[:2, 3] == pytest.approx([0.5, 0], abs=0.015) and grasp[2, 2] < 0.1
    assert cli("access", *folders, "--object", "cup", "--json", code=1).json["grasp"] is None


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        ({"depth_units_per_meter": 1}, "did you mean 'depth_units_per_metre'"),
        ({"depth_units_per_metre": 1}, "median depth of"),
        ({"K": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}, "does not fit images of 640x480"),
        ({"T_world_camera": np.ones((4, 4)).tolist()}, "not a rigid transform"),
    ],
)
def test_a_doubtful_calibration_is_refused(tmp_path, camera, cause):
    with pytest.raises(InputError, match=cause):
        read_frame(save(tmp_path / "frame", frame_of([], VIEW), **camera))


def test_a_ros_calibration_file(tmp_path):
    folder = save(tmp_path / "frame", frame_of([], VIEW))
    expected = read_frame(folder)
    (folder / "camera.json").unlink()
    (folder / "camera.yaml").write_text(
        f"image_width: 640\ncamera_matrix:\n  rows: 3\n  data: {CAMERA.K.ravel().tolist()}\n"
    )
    frame = read_frame(folder)
    assert frame.intrinsics == expected.intrinsics
    np.testing.assert_array_equal(frame.depth, expected.depth)
    (folder / "color.png").write_bytes(b"not a picture")
    with pytest.raises(InputError, match=r"color\.png: is not an image"):
        read_frame(folder)


def test_real_views_register_though_the_gripper_is_in_them(data, cli, tmp_path):
    robot = []
    for name in ("06", "07", "08"):
        shutil.copytree(data / "apc_shelf" / name, tmp_path / name, copy_function=shutil.copyfile)
        camera = json.loads((tmp_path / name / "camera.json").read_text())
        robot.append(np.array(camera.pop("T_world_camera")))
        (tmp_path / name / "camera.json").write_text(json.dumps(camera))
    for entry, T in zip(cli("register", "06", "07", "08", "--json").json, robot, strict=True):
        assert np.array(entry["T_first_camera"]) == pytest.approx(invert(robot[0]) @ T, abs=0.04)


@pytest.mark.parametrize("form", ["grey", "alpha", "16-bit", "12-bit colour", "12-bit grey"])
def test_images_as_cameras_save_them(tmp_path, form):
    grey = np.tile(np.linspace(0, 255, 64).astype(np.uint8), (40, 1))
    deep = (grey / 255 * (65535 if form == "16-bit" else 4095)).round().astype(np.uint16)
    saved = {"grey": grey, "alpha": np.dstack([grey] * 3 + [grey * 0 + 255]), "12-bit grey": deep}
    (path := tmp_path / "küche 1.png").write_bytes(cv2.imencode(".png", saved.get(form, np.dstack([deep] * 3)))[1])
    assert np.abs(read_color(path) - grey[..., None].astype(int)).max() <= 1


@pytest.mark.parametrize("name", ["depth.png", "depth.tiff", "depth.npy"])
def test_depth_with_zeros_or_nan(tmp_path, name):
    depth, units = np.full((40, 64), 0.5, np.float32), 1000 if name == "depth.png" else 1
    depth[0, :3] = 0, np.nan, np.inf
    cv2.imwrite(str(tmp_path / "color.png"), np.zeros((40, 64, 3), np.uint8))
    if name == "depth.npy":
        np.save(tmp_path / name, depth)
    else:
        cv2.imwrite(str(tmp_path / name), depth if units == 1 else np.uint16(np.nan_to_num(depth, posinf=0) * units))
    camera = {"K": [[60, 0, 32], [0, 60, 20], [0, 0, 1]], "depth_units_per_metre": units}
    (tmp_path / "camera.json").write_text(json.dumps(camera))
    read = read_frame(tmp_path).depth
    assert np.isnan(read[0, :3]).all() and (read[1:] == 0.5).all()
