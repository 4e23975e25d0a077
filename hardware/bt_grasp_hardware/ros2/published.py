"""What a served cell says of itself, as robot_state_publisher and a camera's driver would."""

from typing import Any
from xml.etree.ElementTree import SubElement, tostring

from scipy.spatial.transform import Rotation

from bt_grasp.cell.file import CellFile
from bt_grasp.description.packages import find_mesh
from bt_grasp.description.text import read_xml
from bt_grasp.description.writing import add_origin, as_text

CAMERA_FRAME, _CAMERA_LINK = "camera", "bt_grasp_camera_link"


def published_urdf(cell: CellFile) -> str:
    """The cell's own, with whole paths to its meshes, and with the wrist camera's housing."""
    robot, root, camera = cell.robot, read_xml(cell.robot.urdf), cell.table.camera
    root.attrib = {"name": "bt_grasp_sim"}
    for mesh in root.iter("mesh"):
        if path := find_mesh(mesh.get("filename", ""), robot.urdf):
            mesh.set("filename", path.resolve().as_uri())
    if camera and camera.mount == "gripper":
        link, joint = (
            SubElement(root, "link", name=_CAMERA_LINK),
            SubElement(root, "joint", name="bt_grasp_camera", type="fixed"),
        )
        SubElement(joint, "parent", link=robot.flange)
        SubElement(joint, "child", link=_CAMERA_LINK)
        add_origin(joint, robot.T_flange_gripper)
        if camera.housing:
            add_origin(collision := SubElement(link, "collision"), camera.housing.box().T)
            SubElement(SubElement(collision, "geometry"), "box", size=as_text(camera.housing.box().size))
    return tostring(root, encoding="unicode")


def published_frames(cell: CellFile) -> list[dict[str, Any]]:
    """The camera's pose as the cell file has it, and so not as it truly is."""
    if (camera := cell.table.camera) is None:
        return []
    parent = _CAMERA_LINK if camera.mount == "gripper" else root_link(cell)
    T = camera.T_believed
    turn = Rotation.from_matrix(T[:3, :3]).as_quat()
    return [{"parent": parent, "child": CAMERA_FRAME, "shift": T[:3, 3].tolist(), "turn": turn.tolist()}]


def root_link(cell: CellFile) -> str:
    root = read_xml(cell.robot.urdf)
    children = [child.get("link") for child in root.findall("joint/child")]
    return next(link.attrib["name"] for link in root.findall("link") if link.get("name") not in children)


def sliding_fingers(cell: CellFile) -> list[str]:
    """The description's own names for joints that are each at half the width."""
    joints = read_xml(cell.robot.urdf).findall("joint[@type='prismatic']")
    return [joint.attrib["name"] for joint in joints if joint.get("name") not in cell.robot.joints]
