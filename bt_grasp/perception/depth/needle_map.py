"""What is known of a heap of parts: its needle map, and the smooth regions in it."""

from dataclasses import dataclass

from bt_grasp.geometry.poses import Array


@dataclass(frozen=True, eq=False)
class Shading:
    """The camera's image under each light: brightness (height, width, lights)."""

    brightness: Array


@dataclass(frozen=True, eq=False)
class NeedleMap:
    """Normals (height, width, 3) in the camera's axes; NaN in shadow and on other materials."""

    normals: Array


@dataclass(frozen=True, eq=False)
class Region:
    """A smooth piece of surface: its pixels (n, 2) as rows and columns, their normals, and its middle in the world."""

    name: str
    pixels: Array
    normals: Array
    euler: int
    centre: Array
