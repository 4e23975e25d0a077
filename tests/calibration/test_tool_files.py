"""Calibration files laid out as each tool writes them. OpenCV's are written by OpenCV."""

import cv2
import numpy as np
import pytest
import yaml

from bt_grasp import InputError
from bt_grasp.calibration.files import read_rig

K = np.array([(400.0, 0, 320), (0, 400, 240), (0, 0, 1)])
D = np.array([-0.01, 0.04, -0.04, 0.007])
FORMS = pytest.mark.parametrize("form", ["yml", "xml", "json"])


def opencv(path, flags=0, **values):
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE | flags)
    storage.write("calibration_time", "Mon 1 Jan // 12:00:00")
    storage.writeComment("flags: +fix_skew")
    for key, value in values.items():
        storage.write(key, value)
    storage.release()
    return path


def sample(path, fisheye=0, **more):
    values = {"camera_matrix": K, "distortion_coefficients": D[:, None], "avg_reprojection_error": float("nan")}
    return opencv(path, image_width=640, image_height=480, fisheye_model=fisheye, **values | more)


def written(path, content):
    path.write_text(content if isinstance(content, str) else yaml.dump(content))
    return path


def projection(offset):
    return K @ np.column_stack([np.eye(3), offset])


def ros(offset=(0, 0, 0), model="plumb_bob", terms=(*D, 0), matrix=K):
    matrices = {"camera_matrix": matrix, "distortion_coefficients": terms}
    matrices |= {"rectification_matrix": np.eye(3), "projection_matrix": projection(offset)}
    head = {"image_width": 640, "image_height": 480, "distortion_model": model}
    return head | {key: {"data": np.ravel(value).tolist()} for key, value in matrices.items()}


def ost(name, offset=(0, 0, 0), terms=(*D, 0)):
    parts = {"camera matrix": K, "distortion": [terms], "rectification": np.eye(3), "projection": projection(offset)}
    text = f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[narrow_stereo/{name}]\n"
    for key, rows in parts.items():
        text += f"\n{key}\n" + "".join(" ".join(f"{value:8f}" for value in row) + "\n" for row in rows)
    return text


def kalibr(offset=(-0.06, 0, 0), **second):
    def camera():
        lens = {"distortion_model": "radtan", "distortion_coeffs": D.tolist(), "resolution": [640, 480]}
        return {"camera_model": "pinhole", "intrinsics": [400.0, 400.0, 320.0, 240.0], **lens}

    T = np.eye(4)
    T[:3, 3] = offset
    return {"cam0": camera(), "cam1": camera() | {"T_cn_cnm1": T.tolist()} | second}


@FORMS
@pytest.mark.parametrize("fisheye", [0, 1])
def test_opencvs_sample_is_rectified_by_the_model_that_it_names(tmp_path, form, fisheye):
    rig = read_rig([sample(tmp_path / f"out.{form}", fisheye)])
    ray, still = np.array([[(0.5, 0.25, 1.0)]]), np.zeros(3)
    seen = (cv2.fisheye if fisheye else cv2).projectPoints(ray, still, still, K, D)[0].ravel()
    columns = np.tile(np.arange(640, dtype=np.float32), (480, 1))
    assert rig.rectify(columns)[340, 520] == pytest.approx(seen[0], abs=0.1)


@FORMS
def test_the_corners_of_many_views_do_not_count_against_the_limit(tmp_path, form):
    corners = np.random.default_rng(0).uniform(0, 480, (100, 54, 2)).astype(np.float32)
    assert read_rig([sample(tmp_path / f"out.{form}", image_points=corners)]).intrinsics.fx == 400


@FORMS
def test_opencvs_stereo_sample_by_a_file_or_by_its_folder(tmp_path, form):
    first = opencv(tmp_path / f"intrinsics.{form}", M1=K, D1=D, M2=K, D2=D)
    opencv(tmp_path / f"extrinsics.{form}", R=np.eye(3), T=np.array([[-0.06], [0], [0]]))
    assert [read_rig([path]).baseline_m for path in (first, tmp_path)] == pytest.approx([0.06, 0.06])


def test_the_size_that_opencvs_interactive_calibration_states(tmp_path):
    path = opencv(tmp_path / "cameraParameters.xml", cameraMatrix=K, dist_coeffs=D)
    written(path, path.read_text().replace("</opencv", "<cameraResolution>\n 700 500</cameraResolution></opencv"))
    assert read_rig([path]).intrinsics.width == 700


@FORMS
def test_base64_is_refused_by_name(tmp_path, form):
    with pytest.raises(InputError, match="is in base64"):
        read_rig([sample(tmp_path / f"out.{form}", flags=cv2.FILE_STORAGE_BASE64)])


@pytest.mark.parametrize("name", ["ost.txt", "camera.ini"])
def test_ros_ini_gives_what_its_yaml_does(tmp_path, name):
    one = read_rig([written(tmp_path / name, ost("left"))])
    assert one.intrinsics.width == 640 and one.lenses[0].D.tolist() == [*D, 0]
    written(tmp_path / name, ost("left") + ost("right", (-0.06, 0, 0)))
    assert read_rig([tmp_path], "stereo").baseline_m == pytest.approx(0.06)


def test_a_fisheye_with_no_coefficients_is_still_rectified(tmp_path):
    assert read_rig([written(tmp_path / "c.yaml", ros(model="equidistant", terms=np.zeros(4)))]).lenses[0].fisheye


def test_ros_with_no_model_and_no_coefficients(tmp_path):
    assert read_rig([written(tmp_path / "c.yaml", ros(model="", terms=()))]).lenses == ()


def test_visps_fisheye(tmp_path):
    model = "<type>ProjWithKannalaBrandtDistortion</type><px>400</px><py>400</py><u0>320</u0><v0>240</v0>"
    model += "".join(f"<k{n}>{term}</k{n}>" for n, term in enumerate(D, 1))
    size = "<image_width>640</image_width><image_height>480</image_height>"
    (lens,) = read_rig(
        [written(tmp_path / "c.xml", f"<root><camera>{size}<model>{model}</model></camera></root>")]
    ).lenses
    assert lens.fisheye and lens.D.tolist() == D.tolist()


def test_kalibrs_second_camera_matters_only_to_a_pair(tmp_path):
    path = written(tmp_path / "camchain.yaml", kalibr(camera_model="omni"))
    assert read_rig([path], "mono").intrinsics.fx == 400
    with pytest.raises(InputError, match="omni"):
        read_rig([path], "stereo")


def test_the_other_files_in_a_tools_folder_are_passed_over(tmp_path):
    written(
        tmp_path / "default.xml", "<opencv_storage><Settings><Square_Size>50</Square_Size></Settings></opencv_storage>"
    )
    written(tmp_path / "april.yaml", {"target_type": "aprilgrid", "tagCols": 6})
    sample(tmp_path / "out_camera_data.xml")
    assert read_rig([tmp_path]).intrinsics.fx == 400
    written(tmp_path / "run-camchain.yaml", kalibr())
    assert read_rig([tmp_path]).baseline_m == pytest.approx(0.06)


@pytest.mark.parametrize("tool", ["kalibr", "opencv", "ros"])
def test_a_pair_one_above_the_other_is_refused(tmp_path, tool):
    offset = (-0.001, -0.06, 0)
    if tool == "kalibr":
        written(tmp_path / "camchain.yaml", kalibr(offset))
    elif tool == "opencv":
        opencv(tmp_path / "pair.yml", M1=K, D1=D, M2=K, D2=D, R=np.eye(3), T=np.array(offset))
    else:
        written(tmp_path / "left.yaml", ros())
        written(tmp_path / "right.yaml", ros((0, -0.06, 0)))
    with pytest.raises(InputError, match="one camera above the other"):
        read_rig([tmp_path])


BAD = [
    ("c.xml", "<opencv_storage>\n<a>1</b>", r"c\.xml:2: is not valid XML"),
    ("c.xml", '<!DOCTYPE a [<!ENTITY e "x">]><opencv_storage>&e;</opencv_storage>', "entity"),
    ("c.xml", f"<opencv_storage>{'<a>' * 2000}{'</a>' * 2000}</opencv_storage>", "nests"),
    ("c.json", '{"K": {"type_id": "opencv-matrix",\n]', r"c\.json:2: is not valid JSON"),
    ("c.json", '{"type_id": "opencv-matrix", "K": ' + "[" * 100_000, "nests"),
    ("c.json", '{"K": {"type_id": "opencv-matrix", "data": [1' + "0" * 400 + "]}}", "'K' does not hold"),
    ("c.yaml", ros() | {"fisheye_model": "perhaps"}, "0 or 1"),
    ("c.yaml", ros(matrix=np.zeros(9)), "not yet calibrated"),
    ("ost.txt", ost("left", terms=D), "names no model"),
    ("ost.txt", ost("left").replace("480", "tall"), r"ost\.txt:9: "),
]


@pytest.mark.parametrize(("name", "content", "cause"), BAD, ids=range(len(BAD)))
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_rig([written(tmp_path / name, content)])
