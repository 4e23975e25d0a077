import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bt_grasp import InputError
from bt_grasp.calibration.hand_eye import solve_hand_eye
from bt_grasp.calibration.recordings import read_pose, sightings_from_streams
from bt_grasp.geometry.poses import pose, rotation

MOUNT = pose((0.05, -0.03, 0.04), rotation((0.1, -0.2, 1.5)))


def lines(times, mount, late=0.0):
    for t in times:
        T = pose(0.2 * np.sin(np.array([0.5, 0.7, 0.9]) * t), rotation(0.5 * np.sin(np.array([1.1, 1.7, 2.3]) * t)))
        T = T @ mount
        yield ",".join(f"{value:.6f}" for value in (t - late, *T[:3, 3], *Rotation.from_matrix(T[:3, :3]).as_quat()))


def streams(folder, camera, times=range(12)):
    (folder / "hand.csv").write_text("\n".join(lines(times, np.eye(4))))
    (folder / "camera.csv").write_text("\n".join(camera))
    return folder / "hand.csv", folder / "camera.csv"


def assert_gives_the_mount(sightings):
    assert np.abs(solve_hand_eye(sightings, False).T - MOUNT).max() < 0.002


@pytest.mark.parametrize(
    ("head", "end"),
    [("", ","), ("", ";"), ("", ",nan"), ("t,x,y,z,qx,qy,qz,qw,Unnamed: 8", ","), ("# a note\nt,x,y,z,a,b,c,d,", ",,")],
)
def test_a_trailing_empty_column(tmp_path, capsys, head, end):
    sightings, _ = sightings_from_streams(*streams(tmp_path, [head, *(row + end for row in lines(range(12), MOUNT))]))
    assert len(sightings) == 12
    assert_gives_the_mount(sightings)
    assert end == ";" or "skipped the empty column" in capsys.readouterr().err


@pytest.mark.parametrize(
    "lost",
    ["4" + ",nan" * 7, "NaN," * 7 + "NaN", "4,,,,,,,", "4", "4" + ",0" * 7, "4,inf,0,0,0,0,0,1", "4" + ",NA" * 7],
)
def test_paired_streams_stay_paired_when_the_tracker_drops_out(tmp_path, capsys, lost):
    camera = list(lines(range(12), MOUNT))
    camera[4] = lost
    sightings, offset = sightings_from_streams(*streams(tmp_path, camera))
    assert (len(sightings), offset) == (11, 0)
    assert_gives_the_mount(sightings)
    assert "camera.csv: skipped 1 of 12 rows with no pose: line 5" in capsys.readouterr().err


def test_the_command_finds_the_clock_offset_across_dropouts_and_names_them(tmp_path, cli):
    camera = list(lines(np.arange(0, 15, 1 / 30), MOUNT, late=0.3))
    for index in (*range(100, 130), 200):
        camera[index] = camera[index].partition(",")[0] + ",nan" * 7
    hand, camera = streams(tmp_path, camera, np.arange(0, 15, 0.02))
    done = cli("calibrate", "--hand", hand, "--camera", camera, "--json")
    assert done.json["clock_offset_s"] == pytest.approx(0.3, abs=0.006) and "lines 101-130, 201" in done.err
    assert done.json["position"] == pytest.approx(MOUNT[:3, 3], abs=0.002)


@pytest.mark.parametrize("wrong", ["4,0,0,0,0,0,1", "4,0,0,0,0,0,0,1,7", "4,0,0,0,0,0,0,2", "4,0,0,lost,0,0,0,1"])
def test_a_wrong_row_is_no_dropout(tmp_path, wrong):
    camera = list(lines(range(12), MOUNT))
    camera[4] = wrong
    with pytest.raises(InputError, match=r"camera\.csv:5: "):
        sightings_from_streams(*streams(tmp_path, camera))


@pytest.mark.parametrize("camera", [[], ["1" + ",nan" * 7] * 9])
def test_a_stream_with_no_pose_is_refused(tmp_path, camera):
    with pytest.raises(InputError, match="at least four poses"):
        sightings_from_streams(*streams(tmp_path, camera))


def test_a_single_pose_may_end_in_an_empty_cell_but_not_lack_a_number(tmp_path):
    (path := tmp_path / "pose_1.txt").write_text("0.1,0.2,0.3,0,0,0,1,\n")
    assert read_pose(path)[:3, 3].tolist() == [0.1, 0.2, 0.3]
    for text in ("0.1,0.2,0.3,0,,0.6,0.8", "0.1,0.2,0.3,0,0,0.6,nan"):
        path.write_text(text)
        with pytest.raises(InputError, match=r"pose_1\.txt:1: "):
            read_pose(path)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("t,x,y,z,qw,qx,qy,qz,note", (0, 1, 2, 3, 7, 4, 5, 6, 8)),
        ("Frame,X (m),Y (m),Z (m),q_x,q_y,q_z,q_w,Time [s]", (8, 1, 2, 3, 4, 5, 6, 7, 0)),
    ],
)
def test_a_header_says_which_column_is_which(tmp_path, header, order):
    rows = [",".join(np.array([*row.split(","), "fine"])[list(order)]) for row in lines(range(12), MOUNT)]
    assert_gives_the_mount(sightings_from_streams(*streams(tmp_path, [header, *rows]))[0])


def test_a_header_puts_w_first_in_a_file_of_one_pose(tmp_path):
    (tmp_path / "pose.csv").write_text("x,y,z,qw,qx,qy,qz\n0.1,0.2,0.3,1,0,0,0\n")
    assert read_pose(tmp_path / "pose.csv") == pytest.approx(pose((0.1, 0.2, 0.3)))
