"""Every way in which a box's face could lie on a chart, and what each would explain."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bt_grasp.geometry.poses import Array, pose
from bt_grasp.objects.model import ObjectModel
from bt_grasp.perception.recognition.boxes.faces import CELL_M, Chart
from bt_grasp.perception.recognition.boxes.seams import Seams, seams_of

_MM = 1000 * CELL_M
"""Worth is counted in millimetres of clear outline."""
_EXPLAINED, _SEEN_THROUGH, _HIDDEN, _UNMEASURED = 0.04, -0.4, -0.003, -0.02
"""The worth of a square millimetre of the face."""
_CROSSED, _PER_BOX = -0.5, -110
"""Of a millimetre of the clearest groove across the face; and of a box, or many small ones would fit any print."""
_LEAST_SEEN, _WELL_SEEN = 0.35, 0.7
"""Shares of the face."""
_RIM, _APART = 5, 5
"""Cells: from a side, within which a groove is that side's own; and between placings that are told apart."""


@dataclass(frozen=True, eq=False)
class Placing:
    """A box with one face on a region. `T` is its bounding box's pose in the camera's frame."""

    model: ObjectModel
    T: Array
    axis: int
    """The box's, that is normal to the face."""
    worth: float
    pinned: float
    """From 0 to about 1: how clearly its sides show, both ways, in a face that is well seen."""


@dataclass(frozen=True, eq=False)
class Placer:
    chart: Chart

    @cached_property
    def _seams(self) -> list[Seams]:
        """Summed down the columns: of the chart, and of its transpose."""
        both = seams_of(self.chart), seams_of(self.chart.transposed())
        return [Seams(*(np.cumsum(m, axis=0) for m in (one.left, one.right, one.relief))) for one in both]

    @cached_property
    def _areas(self) -> list[Array]:
        """Integral images: of the region's own cells, and of every cell's worth."""
        chart, on = self.chart, self.chart.on
        worth = (
            _EXPLAINED * (on & chart.own) + _SEEN_THROUGH * chart.below + _HIDDEN * ~on + _UNMEASURED * chart.unmeasured
        )
        return [cv2.integral(m.astype(np.float32), sdepth=cv2.CV_32F) for m in (on & chart.own, _MM**2 * worth)]

    def placings(self, model: ObjectModel, along: int, down: int, most: int) -> Iterator[Placing]:
        """The best, with two given axes of the box along the chart's rows and down its columns."""
        width, height = (model.box.size[[along, down]] / CELL_M).round().astype(int)
        if min(np.subtract(self.chart.own.shape, (height, width))) < 2 or min(width, height) <= 2 * _RIM:
            return
        seen = _within(self._areas[0], width, height, 0) / (width * height)
        if seen.max() < _LEAST_SEEN:
            return
        left, right, across = _sides(self._seams[0], width, height)
        top, bottom, lengthwise = (m.T for m in _sides(self._seams[1], height, width))
        worth = _MM * (left + right + top + bottom + _CROSSED * (across + lengthwise)) + _PER_BOX
        worth = np.where(seen > _LEAST_SEEN, worth + _within(self._areas[1], width, height, 1), -1).astype(np.float32)
        peaks = np.argwhere((worth > 0) & (worth == cv2.dilate(worth, np.ones((_APART, _APART), np.uint8))))
        axis, R = 3 - along - down, np.zeros((3, 3))
        R[0, along] = R[1, down] = 1
        R[:, axis] = np.cross(R[:, (axis + 1) % 3], R[:, (axis + 2) % 3])
        for y, x in peaks[np.argsort(-worth[tuple(peaks.T)], stable=True)[:most]]:
            shown = np.array([[left[y, x], right[y, x]], [top[y, x], bottom[y, x]]]) / [[height], [width]]
            pinned = (shown.mean() + shown.max(axis=1).min()) / 2 * min(seen[y, x] / _WELL_SEEN, 1)
            # A side's evidence is averaged over a cell and the one before.
            centre = (x + (width - 1) / 2) * CELL_M, (y + (height - 1) / 2) * CELL_M, -model.box.size[axis] / 2
            yield Placing(model, self.chart.T @ pose(centre, R), axis, float(worth[y, x]), float(pinned))


def _within(integral: Array, width: int, height: int, inset: int) -> Array:
    """The sum over a rectangle, less a rim, for each place of its first corner."""
    rows, columns = integral.shape[0] - 1 - height, integral.shape[1] - 1 - width
    strip = integral[height - inset :][:rows] - integral[inset:][:rows]
    return np.asarray(strip[:, width - inset :][:, :columns] - strip[:, inset:][:, :columns])


def _sides(summed: Seams, width: int, height: int) -> tuple[Array, Array, Array]:
    """The same for the left side, the right one, and the clearest groove between them."""
    left, right, relief = (m[height:] - m[:-height] for m in (summed.left, summed.right, summed.relief))
    inner = cv2.dilate(relief, np.ones((1, width - 2 * _RIM + 1), np.uint8), anchor=(0, 0))
    return left[:, :-width], right[:, width:], inner[:, _RIM : _RIM - width]
