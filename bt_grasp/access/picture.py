"""Pictures of grasps: an access analysis beside its workspace model, and the proposals for a frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from bt_grasp.access.proposals import Proposal
from bt_grasp.access.survey import Finding
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.gripper import GripperShape
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import UP, Array, apply, axes_along, invert, pose, rotation, unit
from bt_grasp.geometry.solids import cube_triangles
from bt_grasp.gl.render import render
from bt_grasp.perception.pictures import draw_labels, write
from bt_grasp.perception.workspace import Detection, View, Workspace

HEIGHT_PX = 600
"""Large enough to read the legend, whatever the size of the frame."""
FREE, UNSEEN, BLOCKED, GRIPPER, OBSTACLE = (0, 160, 70), (235, 150, 0), (215, 40, 40), (60, 120, 235), (165, 165, 175)
"""RGB: the verdicts as traffic lights, and two colours that are none of those."""
_LEGEND = (
    ("free", FREE),
    ("free as far as seen", UNSEEN),
    ("blocked", BLOCKED),
    ("chosen grasp", GRIPPER),
    ("obstacle cells", OBSTACLE),
)


def draw_access(
    workspace: Workspace, target: Detection, findings: Sequence[Finding], chosen: Finding | None, gripper: GripperShape
) -> Array:
    """An RGB image."""
    view, cells = workspace.views[0], workspace.octree.occupied
    hand = []
    if chosen and chosen.grasp:
        boxes = gripper.boxes(chosen.grasp.opening)
        hand = [_shaded(np.concatenate([box.moved(chosen.grasp.T_world_gripper).triangles for box in boxes]), GRIPPER)]
    known = [(detection.model.mesh, detection.T_world_object) for detection in workspace.objects]
    scenery = [_shaded(box.triangles, (225, 215, 195)) for box in workspace.structure]
    if len(cells):
        scenery.append(_shaded(cube_triangles(cells.centres, 0.94 * cells.sizes).reshape(-1, 3, 3), OBSTACLE))

    given, scale = view.frame.intrinsics, HEIGHT_PX / view.frame.intrinsics.height
    camera = Intrinsics(
        round(given.width * scale), HEIGHT_PX, *(scale * v for v in (given.fx, given.fy, given.cx, given.cy))
    )
    photo, T_camera_world = cv2.resize(view.frame.color, (camera.width, camera.height)), invert(view.T_world_camera)
    outline = np.isfinite(render([(target.model.mesh, T_camera_world @ target.T_world_object)], camera)[1])
    overlay, depth = render([(mesh, T_camera_world @ T) for mesh, T in [*known, *hand]], camera)
    is_hand = np.isfinite(depth) & (depth != render([(mesh, T_camera_world @ T) for mesh, T in known], camera)[1])
    photo[is_hand] = 0.4 * photo[is_hand] + 0.6 * overlay[is_hand]
    cv2.drawContours(photo, cv2.findContours(outline.astype(np.uint8), cv2.RETR_LIST, 1)[0], -1, (255, 255, 255), 2)

    towards_camera = unit((view.T_world_camera[:3, 3] - target.box.centre) * (1, 1, 0))
    eye = unit(rotation(0.55 * UP) @ towards_camera + 0.65 * UP)
    centre = target.box.centre + 0.03 * UP
    T_eye_world = invert(pose(centre + (0.55 + 2 * target.model.radius) * eye, axes_along(-eye, -UP)))
    onlooker = Intrinsics.centred(800, HEIGHT_PX, 1000)
    model = render([(mesh, T_eye_world @ T) for mesh, T in [*scenery, *known, *hand]], onlooker, background=245)[0]
    for finding in reversed(findings):
        colour = BLOCKED if finding.grasp is None else UNSEEN if finding.unseen else FREE
        surface = float(((target.box.centre - target.hull) @ finding.approach.vector).max())
        ends = target.box.centre - np.outer([surface + 0.085, surface + 0.015], finding.approach.vector)
        tail, head = onlooker.project(apply(T_eye_world, ends)).round().astype(int).tolist()
        cv2.arrowedLine(
            model,
            tail,
            head,
            colour,
            4 if finding is chosen else 2 if finding.grasp else 1,
            cv2.LINE_AA,
            tipLength=0.15,
        )
        if finding is chosen:
            write(model, finding.approach.name, (tail[0] - 14, tail[1] - 6), colour)
    for row, (text, colour) in enumerate(_LEGEND):
        write(model, text, (12, 24 + 22 * row), colour)
    return np.hstack([photo, model])


def draw_grasps(view: View, labels: Array, proposals: Sequence[Proposal], gripper: GripperShape) -> Array:
    """The things, and the two fingers of each one's best grasp with its rank. The best of all is drawn thicker."""
    image, camera = draw_labels(view.frame.color, labels), view.frame.intrinsics
    best = {proposal.index: (rank, proposal.grasp) for rank, proposal in reversed(list(enumerate(proposals, 1)))}
    tip, palm = gripper.finger_bounds[1][2], gripper.palm
    for rank, grasp in sorted(best.values(), key=lambda entry: -entry[0]):
        half = grasp.opening / 2
        fork = [(-half, tip), (-half, palm), (0, palm), (0, 2 * palm), (0, palm), (half, palm), (half, tip)]
        points = apply(invert(view.T_world_camera) @ grasp.T_world_gripper, np.array([(0, y, z) for y, z in fork]))
        pixels = camera.project(points).clip(-1e4, 1e4).round().astype(np.int32)
        for colour, thickness in (((255, 255, 255), 3), (FREE if rank == 1 else GRIPPER, 1)):
            cv2.polylines(image, [pixels], False, colour, thickness + 2 * (rank == 1), cv2.LINE_AA)
        write(image, f"#{rank}", pixels[3].tolist(), FREE if rank == 1 else GRIPPER, 0.4)
    return image


def _shaded(triangles: Array, colour: tuple[int, int, int]) -> tuple[Mesh, Array]:
    """World triangles as a mesh whose texture is a ramp of the colour, looked up by how each face meets the light."""
    normals = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    light = np.repeat(0.5 + 0.45 * normals @ unit((0.3, -0.5, 0.8)), 3)
    ramp = (np.linspace(0.35, 1.0, 64)[None, :, None] * colour).astype(np.uint8)
    faces = np.arange(3 * len(triangles)).reshape(-1, 3)
    return Mesh(triangles.reshape(-1, 3), faces, np.column_stack([light, np.full_like(light, 0.5)]), ramp), np.eye(4)
