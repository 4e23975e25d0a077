"""A finer mesh of a thing that was modelled on the spot, for the library: all its views fused in a TSDF."""

import manifold3d
import numpy as np
from scipy import ndimage

from bt_grasp.geometry.distance_grids import fuse_depths, signed_distances
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.perception.reconstruction.volume import Volume
from bt_grasp.perception.workspace import Detection, Workspace

_CELL, _TRUNCATION, _BAND = 2 / 3, 1.5, 2.0
"""In the model's voxels. A longer truncation thickens thin walls; surface beyond the band is a neighbour's."""
_MODEL_WEIGHT = 0.5
"""In views: the model decides where no view has measured, and gives way where one has."""
_BLUR_CELLS = 0.6
"""Hides the seam between the measured and the guessed, and rounds an edge by less than a cell."""
_LEEWAY_CELLS = 0.1
"""How far the surface may move to save faces. It saves half of them, and is well under the noise of any depth."""
_MOST_CELLS = 160
"""A side. The volume is dense, so a large thing gets coarser cells rather than gigabytes."""
_LEAST_PIECE = 0.01
"""Of the largest piece's volume. Smaller ones are noise that floats beside the surface."""


def fused_mesh(target: Detection, workspace: Workspace) -> Mesh:
    """Closed, in the target's frame, and standing on z = 0. A library object's mesh is given back as it is.

    A TSDF alone is open wherever no view looked. There the model's own surface, which counts the hidden as solid,
    fills in.
    """
    model, T_object_world = target.model, invert(target.T_world_object)
    if model.oriented is None:
        return model.mesh
    voxel, vertices = model.oriented.voxel, model.mesh.vertices
    margin, truncation = (_BAND + 1) * voxel, _TRUNCATION * voxel
    corner, size = vertices.min(axis=0) - margin, np.ptp(vertices, axis=0) + 2 * margin
    cell = max(_CELL * voxel, size.max() / _MOST_CELLS)
    shape = tuple(np.ceil(size / cell).astype(int))
    centres = corner + cell * (np.moveaxis(np.indices(shape), 0, -1) + 0.5)
    views = [(view.depth, view.frame.intrinsics, T_object_world @ view.T_world_camera) for view in workspace.views]
    modelled, heights = signed_distances(model.mesh, centres[0, 0, 0], shape, cell, _BAND * voxel), centres[..., 2]
    band = (np.abs(modelled) < _BAND * voxel) & (heights > voxel)  # Lower down, the views measure the support.
    measured, counts = np.zeros((2, *shape))
    measured[band], counts[band] = fuse_depths(views, centres[band], truncation)
    distances = (counts * measured + _MODEL_WEIGHT * modelled.clip(-truncation, truncation)) / (counts + _MODEL_WEIGHT)
    distances = np.maximum(ndimage.gaussian_filter(distances, _BLUR_CELLS), -heights)
    if not (distances < 0).any():
        return model.mesh
    mesh = _simplified(Volume(_without_specks(distances, cell), centres[0, 0, 0], cell).mesh(), _LEEWAY_CELLS * cell)
    # The blur lifts the foot by a fraction of a cell.
    return Mesh.plain(np.where(mesh.vertices[:, 2:] < cell / 2, mesh.vertices * (1, 1, 0), mesh.vertices), mesh.faces)


def _simplified(mesh: Mesh, tolerance: float) -> Mesh:
    """With as few faces as the tolerance allows, unless that pinches a thin wall, so that two vertices meet."""
    solid = manifold3d.Manifold(manifold3d.Mesh(mesh.vertices.astype(np.float32), mesh.faces.astype(np.uint32)))
    for share in (1, 0.75, 0.5, 0.25):
        lighter = solid.simplify(share * tolerance).to_mesh()
        vertices = np.array(lighter.vert_properties, float)
        if 0 < len(vertices) == len(np.unique(vertices, axis=0)):
            return Mesh.plain(vertices, np.array(lighter.tri_verts, int))
    return mesh


def _without_specks(distances: Array, cell: float) -> Array:
    """With no loose crumbs outside and no bubbles inside. No distance is zero, where faces would collapse."""
    labels = ndimage.label(distances < 0)[0]
    sizes = np.bincount(labels.ravel())[1:]
    solid = ndimage.binary_fill_holes(np.r_[False, sizes >= _LEAST_PIECE * sizes.max()][labels])
    return np.where(solid, -1, 1) * np.maximum(np.abs(distances), 1e-3 * cell)
