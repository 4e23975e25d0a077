"""All that bt-grasp asks of Open3D, in arrays. Importing it takes seconds, so that waits for the first call."""

import ctypes
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bt_grasp.errors import DeviceError
from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, invert


@cache
def load_open3d() -> Any:
    """The module. On Linux it is linked to libusb, which a fresh machine lacks, so a wheel's copy is loaded first."""
    try:
        if sys.platform == "linux":
            import libusb_package

            ctypes.CDLL(str(libusb_package.get_library_path()), ctypes.RTLD_GLOBAL)
        import open3d
    except (ImportError, OSError) as error:
        raise DeviceError("no_open3d", f"Open3D cannot be loaded: {error}") from error
    # It prints its warnings to standard output, where they would spoil a command's JSON.
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    return open3d


@dataclass(frozen=True, eq=False)
class Edge:
    """A measured pose between two nodes. `information` (6, 6) is for a turn and a shift in the source's frame."""

    source: int
    target: int
    T_target_source: Array
    information: Array
    doubtful: bool


def optimise_pose_graph(poses: Sequence[Array], edges: Iterable[Edge], tolerance: float) -> list[Array]:
    """The poses that best fit the edges; the first stays. A doubtful edge well over `tolerance` m off is dropped."""
    api = load_open3d().pipelines.registration
    graph = api.PoseGraph()
    for T in poses:
        graph.nodes.append(api.PoseGraphNode(T))
    for edge in edges:
        graph.edges.append(
            api.PoseGraphEdge(edge.source, edge.target, edge.T_target_source, edge.information, edge.doubtful)
        )
    options = api.GlobalOptimizationOption(max_correspondence_distance=tolerance, reference_node=0)
    method, criteria = api.GlobalOptimizationLevenbergMarquardt(), api.GlobalOptimizationConvergenceCriteria()
    api.global_optimization(graph, method, criteria, options)
    return [np.array(node.pose) for node in graph.nodes]


def fuse_depths(
    views: Iterable[tuple[Array, Intrinsics, Array]], corner: Array, cells: int, voxel: float, truncation: float
) -> tuple[Array, Array]:
    """The TSDF of a cube from `corner`: each cell's distance in metres, negative inside, and how many views gave it.

    A view is a depth image, its camera and `T_world_camera`.
    """
    o3d = load_open3d()
    api = o3d.pipelines.integration
    # In Open3D 0.20, ScalableTSDFVolume gives an empty surface for the same input.
    volume = api.UniformTSDFVolume(cells * voxel, cells, truncation, api.TSDFVolumeColorType.NoColor, corner)
    for depth, camera, T_world_camera in views:
        image = o3d.geometry.RGBDImage()
        image.depth = o3d.geometry.Image(np.ascontiguousarray(np.nan_to_num(depth), np.float32))
        lens = o3d.camera.PinholeCameraIntrinsic(camera.width, camera.height, camera.K)
        volume.integrate(image, lens, invert(T_world_camera))
    shares, counts = np.asarray(volume.extract_volume_tsdf()).T.reshape(2, cells, cells, cells)
    return truncation * shares, counts.copy()


def signed_distances(mesh: Mesh, points: Array) -> Array:
    """From a closed mesh, negative inside."""
    scene = load_open3d().t.geometry.RaycastingScene()
    scene.add_triangles(mesh.vertices.astype(np.float32), mesh.faces.astype(np.uint32))
    # One ray may graze an edge and miscount its crossings, so three vote.
    return scene.compute_signed_distance(points.astype(np.float32), nsamples=3).numpy()


def decimated(mesh: Mesh, faces: int) -> Mesh:
    """With about this many faces, by quadric error, and with no texture."""
    o3d = load_open3d()
    whole = o3d.geometry.TriangleMesh(
        o3d.utility.Vector3dVector(mesh.vertices.astype(float)), o3d.utility.Vector3iVector(mesh.faces.astype(np.int32))
    )
    less = whole.simplify_quadric_decimation(faces).remove_unreferenced_vertices()
    return Mesh.plain(np.array(less.vertices), np.array(less.triangles))
