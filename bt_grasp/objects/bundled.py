"""The bundled objects, generated at everyday sizes. Each stands on the origin with z up."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array
from bt_grasp.objects.shapes import SEGMENTS, Package

BUNDLED_VERSION = 1
"""In the cache's path. Raise it when a bundled object changes."""


@dataclass(frozen=True)
class Product:
    mesh: Mesh
    mass_kg: float
    parts: tuple[Array, ...] | None = None


def cup() -> Product:
    """A 250 ml cup, 70 mm across and 90 mm tall, printed outside and in."""
    outer, inner, height, base = 0.035, 0.031, 0.09, 0.006
    package = Package(hue=0.58, seed=1)
    package.turned([(outer, height), (outer, 0)], "Good morning")
    package.turned([(inner, height), (outer, height)])
    package.turned([(inner, base), (inner, height)])
    package.turned([(0, base), (inner, base)], "Hi")
    package.turned([(outer, 0), (0, 0)])
    bend = np.linspace(np.pi / 2, -np.pi / 2, 13)[:, None]
    around = np.linspace(0, 2 * np.pi, 11)
    reach = 0.025 + 0.004 * np.cos(around)
    rings = np.stack(
        [outer - 0.001 + reach * np.cos(bend), 0.006 * np.sin(around) + 0 * bend, 0.047 + reach * np.sin(bend)], -1
    )
    package.tube(rings, 0.08, 0.03)

    def ring(radius: float, z: float) -> Array:
        angle = np.linspace(0, 2 * np.pi, SEGMENTS + 1)
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.full_like(angle, z)])

    wall = np.stack([ring(radius, z) for radius in (inner, outer) for z in (base, height)], axis=1)
    parts = [np.concatenate([ring(outer, 0)[:-1], ring(outer, base)[:-1]])]
    parts += [wall[a : b + 1].reshape(-1, 3) for a, b in pairwise(range(0, SEGMENTS + 1, 4))]
    parts += [rings[a : b + 1, :-1].reshape(-1, 3) for a, b in pairwise(range(0, len(rings), 3))]
    return Product(package.mesh(), 0.2, tuple(parts))


def mug() -> Product:
    """The cup's shape, in plain white."""
    printed = cup()
    return Product(
        Mesh.plain(printed.mesh.vertices, printed.mesh.faces, (235, 235, 228)), printed.mass_kg, printed.parts
    )


def bowl() -> Product:
    """A cereal bowl, 124 mm across and 55 mm tall."""
    return _vessel(Package(hue=0.78, seed=6), (0.05, 0.062), 0.055, "Porridge", 0.18)


def tumbler() -> Product:
    """A tall glass to pour from, 58 mm across and 140 mm tall."""
    return _vessel(Package(hue=0.47, seed=7), (0.029, 0.029), 0.14, "Lemonade", 0.15)


def _vessel(package: Package, radii: tuple[float, float], height: float, title: str, mass_kg: float) -> Product:
    """Round and open, with these outer radii at its foot and its rim."""
    (foot, rim), wall, base = radii, 0.004, 0.006
    package.turned([(rim, height), (foot, 0)], title)
    package.turned([(rim - wall, height), (rim, height)])
    package.turned([(foot - wall, base), (rim - wall, height)])
    package.turned([(0, base), (foot - wall, base)], title[:2])
    package.turned([(foot, 0), (0, 0)])
    profile = np.array([(foot, 0), (foot - wall, base), (rim, height), (rim - wall, height), (foot, base)])
    around = np.exp(2j * np.pi * np.arange(SEGMENTS + 1) / SEGMENTS)[:, None] * profile[:, 0]
    rings = np.stack([around.real, around.imag, np.broadcast_to(profile[:, 1], around.shape)], axis=-1)
    walls = (rings[a : b + 1, 1:].reshape(-1, 3) for a, b in pairwise(range(0, SEGMENTS + 1, 4)))
    return Product(package.mesh(), mass_kg, (rings[:-1, [0, -1]].reshape(-1, 3), *walls))


def cereal_box() -> Product:
    package = Package(hue=0.1, seed=2)
    package.block((0.17, 0.055, 0.24), "OAT RINGS")
    return Product(package.mesh(), 0.4)


def can() -> Product:
    """A 330 ml drink can."""
    package = Package(hue=0.98, seed=3)
    package.turned([(0.028, 0.115), (0.033, 0.104), (0.033, 0.006), (0.028, 0)], "FIZZ  cherry")
    package.turned([(0, 0.115), (0.028, 0.115)])
    package.turned([(0.028, 0), (0, 0)])
    return Product(package.mesh(), 0.35)


def carton() -> Product:
    """A half-litre carton with a gable top."""
    half, shoulder, ridge = 0.032, 0.135, 0.16
    package = Package(hue=0.33, seed=4)
    package.block((2 * half, 2 * half, shoulder), "MILK", lid=False)
    for side in (1, -1):
        left, right, peak_left, peak_right, far_right = np.array(
            [
                (-half, -half, shoulder),
                (half, -half, shoulder),
                (-half, 0, ridge),
                (half, 0, ridge),
                (half, half, shoulder),
            ]
        ) * (side, side, 1)
        package.flat(peak_left, peak_right, left, right, "MILK")
        package.flat(peak_right, peak_right, right, far_right)
    return Product(package.mesh(), 0.52)


def matchbox() -> Product:
    """Standing on end. It is for small arms."""
    package = Package(hue=0.15, seed=5)
    package.block((0.036, 0.018, 0.053), "SPARK")
    return Product(package.mesh(), 0.015)


def ring() -> Product:
    """A plain ring, 92 mm across and 20 mm thick, as in Ikeuchi's heaps."""
    around, across = np.meshgrid(
        np.linspace(0, 2 * np.pi, 48, False), np.linspace(0, 2 * np.pi, 24, False), indexing="ij"
    )
    radius, ids = 0.036 + 0.01 * np.cos(across), np.arange(around.size).reshape(around.shape)
    grid = np.stack([radius * np.cos(around), radius * np.sin(around), 0.01 + 0.01 * np.sin(across)], axis=-1)
    a, b, c, d = (np.roll(ids, shift, (0, 1)).ravel() for shift in ((0, 0), (-1, 0), (-1, -1), (0, -1)))
    mesh = Mesh.plain(grid.reshape(-1, 3), np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])]))
    parts = tuple(grid.take([n, n + 2, n + 4], 0, mode="wrap")[:, ::2].reshape(-1, 3) for n in range(0, 48, 4))
    return Product(mesh, 0.05, parts)


BUNDLED: dict[str, Callable[[], Product]] = {
    "cup": cup,
    "cereal-box": cereal_box,
    "can": can,
    "carton": carton,
    "ring": ring,
    "mug": mug,
    "matchbox": matchbox,
    "bowl": bowl,
    "tumbler": tumbler,
}
