"""Registration of the APC shelf views without the robot's poses, against those poses and against Open3D's ICP.

python benchmarks/registration.py
"""

import ctypes
import time
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any

import libusb_package
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.pose_graph import adjust_views
from bt_grasp.perception.scene.recorded import register_views
from bt_grasp.perception.scene.views import make_view
from shared import data
from summaries import estimate, row, show

REFERENCE = 7
ICP_VOXELS_M, ICP_REACH = (0.04, 0.02, 0.01, 0.005), 2.5
"""The reach of a match is in voxels."""


def load_open3d() -> Any:
    """It is linked to libusb, which a fresh machine lacks, so a wheel's copy is loaded first."""
    ctypes.CDLL(str(libusb_package.get_library_path()), ctypes.RTLD_GLOBAL)
    import open3d

    return open3d


def points(frame: Frame) -> Array:
    return frame.intrinsics.point_map(frame.depth)[np.isfinite(frame.depth)]


def depth_errors_mm(frames: list[Frame], poses: list[Array]) -> dict[tuple[int, int], float]:
    """For each view and each other, the median depth difference once the first is warped into the second."""
    clouds, errors = [points(frame) for frame in frames], {}
    for a, b in permutations(range(len(frames)), 2):
        warped = apply(invert(poses[b]) @ poses[a], clouds[a])
        errors[a, b] = 1000 * np.nanmedian(np.abs(frames[b].intrinsics.sample(frames[b].depth, warped) - warped[:, 2]))
    return errors


def icp_poses(frames: list[Frame], priors: list[Array]) -> tuple[list[Array], float]:
    """Point-to-plane ICP of each view to the one before it, downsampled and coarse to fine; and the seconds it took."""
    open3d = load_open3d()
    icp, began = open3d.pipelines.registration, time.perf_counter()
    pyramids = []
    for frame in frames:
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points(frame).astype(float)))
        pyramids.append([cloud.voxel_down_sample(voxel) for voxel in ICP_VOXELS_M])
        for level in pyramids[-1]:
            level.estimate_normals()
    poses, estimation = [np.eye(4)], icp.TransformationEstimationPointToPlane()
    for (earlier, later), (first, second) in zip(pairwise(pyramids), pairwise(priors), strict=True):
        T = invert(first) @ second
        for target, source, voxel in zip(earlier, later, ICP_VOXELS_M, strict=True):
            T = icp.registration_icp(source, target, ICP_REACH * voxel, T, estimation).transformation
        poses.append(poses[-1] @ T)
    return poses, time.perf_counter() - began


def figures() -> list[dict[str, str]]:
    frames, settings = [read_frame(path) for path in sorted(data("apc_shelf").iterdir()) if path.is_dir()], Settings()
    began = time.perf_counter()
    views = [make_view(replace(frame, T_world_camera=None), settings) for frame in frames]
    results = register_views(views, settings, pose_graph=False)[1]
    chain_s, chained = time.perf_counter() - began, [result.view for result in results if result]
    what = f"{len(frames)} APC shelf views registered without the robot's poses"
    if len(chained) < len(frames):
        return [row(what, f"only {len(chained)} were registered")]
    load_open3d()
    began, adjusted = time.perf_counter(), adjust_views(chained, settings)
    graph_s, (icp, icp_s) = time.perf_counter() - began, icp_poses(frames, [np.eye(4)] * len(frames))
    robot = [frame.T_world_camera for frame in frames]

    def error(poses: list[Array]) -> str:
        middle = [mm for (_, into), mm in depth_errors_mm(frames, poses).items() if into == REFERENCE]
        return estimate(middle, "{:.1f} mm", np.mean)

    ours, unadjusted = (error([view.T_world_camera for view in way]) for way in (adjusted, chained))
    baselines = (
        f"{unadjusted} without the pose graph; {error(robot)} with those poses; {error(icp)} with Open3D's ICP, "
    )
    baselines += (
        f"downsampled and coarse to fine, and {error(icp_poses(frames, robot)[0])} if that starts from those poses"
    )
    times = f"{chain_s:.1f} s with SIFT and planes, and {graph_s:.1f} s for the pose graph"
    return [
        row(f"{what}: mean depth error in the middle one", ours, baselines),
        row("The time for that, once", times, f"{icp_s:.1f} s with that ICP"),
    ]


if __name__ == "__main__":
    show(figures())
