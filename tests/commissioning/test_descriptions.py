import numpy as np
import pytest
import trimesh

from bt_grasp import InputError
from bt_grasp.description.extras import find_limits, find_srdf, read_limits
from bt_grasp.description.reading import read_description
from bt_grasp.description.writing import URDF_NAME, files_of
from makers import arm, box, joint, linkage, robot, whole

SIZE = (0.1, 0.2, 0.3)


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def with_mesh(name, scale="1 1 1"):
    return robot(box("base", "", geometry=f'<mesh filename="{name}" scale="{scale}"/>'))


def size_of(path, **options):
    return np.ptp(read_description(path, **options).links["base"].shapes[0].vertices, axis=0)


@pytest.mark.parametrize("kind", ["stl", "STL", "obj", "dae"])
def test_meshes_of_each_kind_are_read_at_their_scale(tmp_path, kind):
    written(tmp_path / f"a b.{kind}", trimesh.creation.box(SIZE).export(file_type=kind.lower()))
    assert size_of(written(tmp_path / "r.urdf", with_mesh(f"a b.{kind}", "2 -1 1"))) == pytest.approx((0.2, 0.2, 0.3))


def test_a_dae_file_is_in_its_own_unit(tmp_path):
    text = trimesh.creation.box(1000 * np.array(SIZE)).export(file_type="dae").decode()
    written(tmp_path / "a.dae", text.replace("<up_axis>", '<unit name="millimeter" meter="0.001"/><up_axis>'))
    assert size_of(written(tmp_path / "r.urdf", with_mesh("a.dae"))) == pytest.approx(SIZE)


@pytest.mark.parametrize("how", ["AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH", "flag", "renamed"])
def test_a_package_is_found_wherever_ros_would_look(tmp_path, monkeypatch, how):
    folder = tmp_path / "far" / ("share/maker_arm" if how == "AMENT_PREFIX_PATH" else "src/repository/checkout")
    written(folder / "meshes/a.stl", trimesh.creation.box(SIZE).export(file_type="stl"))
    written(folder / "package.xml", "<package><name>maker_arm</name></package>")
    urdf = written(
        (folder if how == "renamed" else tmp_path / "a/b/c/d") / "urdf/r.urdf",
        with_mesh("package://maker_arm/meshes/a.stl"),
    )
    if how != "renamed":
        with pytest.raises(InputError, match=r"package://maker_arm/meshes/a.stl.*--package-path"):
            read_description(urdf)
    monkeypatch.setenv(how, str(tmp_path / "far"))
    assert size_of(urdf, search=[tmp_path / "far"] * (how == "flag")) == pytest.approx(SIZE)


def test_xacro_takes_arguments_and_includes_from_packages(tmp_path):
    macro = f'<xacro:macro name="block" params="tall">{box("base", "0.1 0.2 ${2 * tall}")}</xacro:macro>'
    written(tmp_path / "far/parts/block.xacro", robot(macro))
    text = robot('<xacro:include filename="$(find parts)/block.xacro"/><xacro:block tall="$(arg tall)"/>')
    path, search = written(tmp_path / "a/b/c/d/r.urdf", text), [tmp_path / "far"]
    assert size_of(path, arguments={"tall": "0.15"}, search=search) == pytest.approx(SIZE)
    with pytest.raises(InputError, match=r"argument tall.*--arg"):
        read_description(path, search=search)
    with pytest.raises(InputError, match=r"package 'parts' cannot be found.*--package-path"):
        read_description(path, {"tall": "1"})
    with pytest.raises(InputError, match="only defines a macro"):
        read_description(tmp_path / "far/parts/block.xacro")


def test_foreign_tags_and_prefixes_are_passed_over(tmp_path):
    foreign = '<gazebo><sensor:camera drake:x="1"/></gazebo><transmission><joint name="t"/></transmission></robot>'
    path = written(tmp_path / "r.urdf", "<!-- by a tool -->\n" + whole().replace("</robot>", foreign))
    assert len(read_description(path).joints) == len(read_description(written(path, whole())).joints)


@pytest.mark.parametrize(
    "inertial",
    [
        "",
        '<inertial><mass value="0"/></inertial>',
        '<inertial><mass value="7.2"/><inertia ixx="1" iyy="1" izz="9"/></inertial>',
    ],
)
def test_a_missing_or_impossible_inertia_comes_from_the_shape(tmp_path, inertial):
    text = robot(box("base", "0.1 0.2 0.3")).replace("</link>", f"{inertial}</link>")
    link = read_description(written(tmp_path / "r.urdf", text)).links["base"]
    assert link.mass == pytest.approx(7.2, rel=1e-3)
    assert np.diag(link.inertia) == pytest.approx(np.array([0.13, 0.1, 0.05]) * 7.2 / 12, rel=1e-3)


def test_what_is_written_reads_back_the_same_with_mimics_of_mimics(tmp_path):
    first = read_description(written(tmp_path / "r.urdf", whole(linkage())))
    for name, content in files_of(first).items():
        written(tmp_path / "again" / name, content)
    positions = {"left": -0.5, "joint2": 0.7}
    for name, T in read_description(tmp_path / "again" / URDF_NAME).poses(positions).items():
        assert pytest.approx(first.poses(positions)[name], abs=1e-7) == T
    assert first.poses(positions)["right_pad"][:3, :3] == pytest.approx(first.poses(positions)["hand"][:3, :3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_mesh("meshes/gone.stl"), "mesh 'meshes/gone.stl', which cannot be found"),
        (with_mesh("r.urdf"), "cannot be read as a link's mesh"),
        (with_mesh("large.stl"), r"300 m across, so it seems to be in millimetres.*scale"),
        (
            whole().replace("0 0 0.42", "0 0 420"),
            "joint 'joint3' has an offset of 420 m, so it seems to be in millimetres",
        ),
        (robot(arm(), joint("brace", "link1", "link3")), "loop: the link 'link3' hangs from both 'joint3' and 'brace'"),
        (robot(arm(), joint("back", "link2", "base")), "loop, through the joints joint1, joint2, back$"),
        (robot(arm(), '<link name="stray"/>'), "no joint connects: 'base' and 'stray'"),
        (robot(arm(), joint("j", "tool9", "link1")), "link 'tool9'.*did you mean 'tool0'"),
        (whole().replace('mimic joint="left"', 'mimic joint="lift"'), "mimics 'lift'.*did you mean 'left'"),
        (whole().replace("0 0 0.42", "0 0 0,42"), "joint 'joint3': xyz needs 3 numbers, not '0 0 0,42'"),
        (whole().replace("2.9", "170"), "in degrees"),
        (whole()[:-30], "not valid XML"),
        ("<sdf/>", "is no URDF"),
    ],
    ids=lambda value: "" if "<" in value else value[:20],
)
def test_a_broken_description_is_refused_with_its_cause(tmp_path, text, cause):
    written(tmp_path / "large.stl", trimesh.creation.box(1000 * np.array(SIZE)).export(file_type="stl"))
    with pytest.raises(InputError, match=cause) as refusal:
        read_description(written(tmp_path / "r.urdf", text))
    assert "r.urdf" in str(refusal.value)


def test_only_the_srdf_and_the_limits_that_speak_of_this_robot_are_taken(tmp_path):
    urdf = written(tmp_path / "urdf/r.urdf", whole())
    written(tmp_path / "srdf/a.srdf", robot('<disable_collisions link1="wheel" link2="base"/>'))
    srdf = written(tmp_path / "srdf/b.srdf", robot('<disable_collisions link1="link1" link2="base"/>'))
    text = (
        "joint_limits:\n  joint1:\n    max_position: !degrees 90\n    has_velocity_limits: false\n    max_velocity: 9\n"
    )
    limits = written(tmp_path / "config/joint_limits.yaml", text + "    max_acceleration: [4]\n")
    assert find_srdf(urdf, read_description(urdf)) == srdf
    assert (find_limits(urdf, ["joint1"]), find_limits(urdf, ["joint1", "other"])) == (limits, None)
    assert read_limits(limits) == {"joint1": {"upper": pytest.approx(np.pi / 2), "acceleration": 4}}
