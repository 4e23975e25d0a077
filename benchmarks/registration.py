"""Registration of the APC shelf views without the robot's poses, against those poses and against Open3D's ICP.

python benchmarks/registration.py        needs the extra `bench`
"""

import ctypes
import time
from dataclasses import replace
from itertools import pairwise

import libusb_package
import numpy as np

from bt_grasp.cell.settings import Settings
from bt_grasp.geometry.camera import Frame
from bt_grasp.geometry.poses import Array, apply, invert
from bt_grasp.perception.scene.frame_files import read_frame
from bt_grasp.perception.scene.recorded import register_views
from bt_grasp.perception.scene.views import make_view
from shared import data

REFERENCE = 7
ICP_REACH_M = 0.05


def points(frame: Frame) -> Array:
    return frame.intrinsics.point_map(frame.depth)[np.isfinite(frame.depth)]


def depth_errors_mm(frames: list[Frame], poses: list[Array]) -> Array:
    """Per view, the median depth difference once it is warped into the reference view."""
    reference, errors = frames[REFERENCE], []
    for frame, T in zip(frames, poses, strict=True):
        if frame is not reference:
            warped = apply(invert(poses[REFERENCE]) @ T, points(frame))
            errors.append(np.nanmedian(np.abs(reference.intrinsics.sample(reference.depth, warped) - warped[:, 2])))
    return 1000 * np.array(errors)


def icp_poses(frames: list[Frame]) -> tuple[list[Array], float]:
    """Point-to-plane ICP of each view to the one before it, with no first guess; and the seconds that it took."""
    ctypes.CDLL(str(libusb_package.get_library_path()), ctypes.RTLD_GLOBAL)
    import open3d

    icp, began = open3d.pipelines.registration, time.perf_counter()
    clouds = [
        open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points(frame).astype(float))) for frame in frames
    ]
    poses = [np.eye(4)]
    for earlier, later in pairwise(clouds):
        earlier.estimate_normals()
        result = icp.registration_icp(
            later, earlier, ICP_REACH_M, np.eye(4), icp.TransformationEstimationPointToPlane()
        )
        poses.append(poses[-1] @ result.transformation)
    return poses, time.perf_counter() - began


def main() -> None:
    frames, settings = [read_frame(path) for path in sorted(data("apc_shelf").iterdir()) if path.is_dir()], Settings()
    began = time.perf_counter()
    views = [make_view(replace(frame, T_world_camera=None), settings) for frame in frames]
    results = register_views(views, settings)[1]
    ours_s = time.perf_counter() - began
    ours = [result.view.T_world_camera if result else np.eye(4) for result in results]
    icp, icp_s = icp_poses(frames)
    print(f"registered {sum(result is not None for result in results)} of {len(frames)}")
    for name, poses in (("ours", ours), ("robot", [frame.T_world_camera for frame in frames]), ("ICP", icp)):
        errors = depth_errors_mm(frames, poses)
        print(f"{name:6} mean {errors.mean():5.1f} mm, worst {errors.max():5.1f} mm  {errors.round(1)}")
    print(
        f"ours {ours_s:.2f} s with SIFT and planes, ICP {icp_s:.2f} s with normals: {icp_s / ours_s:.1f} times as fast"
    )


if __name__ == "__main__":
    main()
