"""The hand-eye solver against each of OpenCV's methods on its own, on real recordings and on seeded noise.

python benchmarks/hand_eye.py

The recordings have no true answer, so a solver is given some of the sightings, and judged by how far the board seems
to move in the others.
"""

from collections.abc import Callable, Sequence
from functools import partial

import cv2
import numpy as np

from bt_grasp.calibration.hand_eye import solve_hand_eye
from bt_grasp.calibration.recordings import sightings_from_streams, sightings_in
from bt_grasp.calibration.sightings import Degenerate, Sighting
from bt_grasp.geometry.poses import Array, angle_between, axes_along, invert, pose, rotation
from shared import data
from summaries import estimate, row, show

Solver = Callable[[Sequence[Sighting]], Array]
METHODS = ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS")
VISP = pose((0.057715, -0.033925, -0.042277), rotation((0.001784, 0.009174, 1.581782)))
BOARD = pose((0.5, 0, 0))


def opencv(method: str, sightings: Sequence[Sighting]) -> Array:
    hands, boards = np.array([s.T_base_hand for s in sightings]), np.array([s.T_camera_board for s in sightings])
    parts = [list(part) for poses in (hands, boards) for part in (poses[:, :3, :3], poses[:, :3, 3])]
    R, t = cv2.calibrateHandEye(*parts, method=getattr(cv2, f"CALIB_HAND_EYE_{method}"))
    return pose(t.ravel(), R)


def shipped(sightings: Sequence[Sighting]) -> Array:
    try:
        return solve_hand_eye(sightings).T
    except Degenerate:
        return np.full((4, 4), np.nan)


def error(T: Array, true: Array) -> tuple[float, float]:
    """In millimetres and degrees. No answer counts as a metre and a half turn."""
    if not np.isfinite(T).all():
        return 1000.0, 180.0
    return 1000 * float(np.linalg.norm((T - true)[:3, 3])), float(np.degrees(angle_between(T, true)))


def held_out_mm(solve: Solver, sightings: Sequence[Sighting]) -> Array:
    """Each sighting's miss, over up to eight folds."""
    misses, folds = [], np.arange(len(sightings)) % 8
    for fold in np.unique(folds):
        T = solve([s for s, other in zip(sightings, folds, strict=True) if other != fold])
        seen = np.array([(s.T_base_hand @ T @ s.T_camera_board)[:3, 3] for s in sightings])
        misses += list(np.linalg.norm(seen[folds == fold] - seen[folds != fold].mean(axis=0), axis=1))
    return 1000 * np.array(misses)


def synthetic(
    seed: int, views: int = 15, noise_m: float = 0.0005, noise_deg: float = 0.1, roll_deg: float = 60, wrong: int = 0
) -> tuple[list[Sighting], Array]:
    """A camera on any mount looks at the board from about 0.4 m. The hand's poses have a fifth of the noise."""
    rng, sightings = np.random.default_rng(seed), []

    def jolt(metres: float, degrees: float) -> Array:
        return pose(rng.normal(0, metres / 3**0.5, 3), rotation(rng.normal(0, np.radians(degrees) / 3**0.5, 3)))

    mount = jolt(0.08, 90)
    for index in range(views):
        eye = np.array([*rng.uniform(-0.2, 0.2, 2), rng.uniform(0.3, 0.45)])
        roll = rotation((0, 0, np.radians(rng.uniform(-roll_deg, roll_deg))))
        camera = pose(BOARD[:3, 3] + eye, axes_along(rng.normal(0, 0.03, 3) - eye, (0, 1, 0)) @ roll)
        seen = invert(camera) @ BOARD @ (jolt(0.03, 3) if index < wrong else jolt(noise_m, noise_deg))
        sightings.append(Sighting(camera @ invert(mount) @ jolt(noise_m / 5, noise_deg / 5), seen))
    return sightings, mount


def recordings() -> dict[str, list[Sighting]]:
    folder = data("hand_eye")
    found = {"ViSP's Franka": sightings_in(folder / "visp_franka", None, [], print)}
    for name, patterns in (("robot_arm", ("*hinge*", "*target*")), ("prime_sense_2", ("*vicon*", "*W_camera*"))):
        files = [next((folder / "ethz" / name).glob(pattern)) for pattern in patterns]
        found[f"ETH's {name}"] = sightings_from_streams(*files)[0]
    return found


def against_the_best(measure: Callable[[Solver], Array], statistic: Callable[[Array], float]) -> tuple[str, str]:
    """The shipped solver's figure, and that of whichever of OpenCV's methods does best."""
    theirs = {name: measure(partial(opencv, name)) for name in METHODS}
    best = min(theirs, key=lambda name: np.nan_to_num(statistic(theirs[name]), nan=np.inf))
    figure, baseline = (estimate(errors, "{:.2f} mm", statistic) for errors in (measure(shipped), theirs[best]))
    return figure, f"{baseline} by {best.title()}, the best of OpenCV's methods"


def figures(trials: int = 200) -> list[dict[str, str]]:
    rows, recorded = [], recordings()
    for title, sightings in recorded.items():
        cells = against_the_best(partial(held_out_mm, sightings=sightings), lambda mm: np.sqrt(np.mean(mm**2)))
        rows.append(row(f"Hand-eye calibration on {title}: held-out RMS error of {len(sightings)} sightings", *cells))
    published = "{:.2f} mm and {:.3f}°".format(*error(shipped(recorded["ViSP's Franka"]), VISP))
    problems = [synthetic(seed, wrong=1) for seed in range(trials)]
    cells = against_the_best(
        lambda solve: np.array([error(solve(given), true)[0] for given, true in problems]), np.median
    )
    return [
        *rows,
        row("Its distance from ViSP's published result", published),
        row(f"Its median error on {trials} sets of 15 synthetic views, of which one is wrong", *cells),
    ]


if __name__ == "__main__":
    show(figures())
