"""The hand-eye solver against each of OpenCV's methods on its own, on real recordings and on seeded noise.

python benchmarks/hand_eye.py [TRIALS]

The recordings have no true answer, so a solver is given some of the sightings, and judged by how far the board seems
to move in the others. Each synthetic figure is the mount's median error, with the 95th percentile in brackets.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial

import cv2
import numpy as np

from bt_grasp.calibration.hand_eye import solve_hand_eye
from bt_grasp.calibration.recordings import sightings_from_streams, sightings_in
from bt_grasp.calibration.sightings import Degenerate, Sighting
from bt_grasp.geometry.poses import Array, angle_between, axes_along, invert, pose, rotation
from shared import data

Solver = Callable[[Sequence[Sighting]], Array]
METHODS = ("TSAI", "PARK", "HORAUD", "ANDREFF", "DANIILIDIS")
VISP = pose((0.057715, -0.033925, -0.042277), rotation((0.001784, 0.009174, 1.581782)))
BOARD = pose((0.5, 0, 0))
CASES = {
    "15 views, 0.5 mm and 0.1 degrees of noise": {},
    "6 views": {"views": 6},
    "2 mm and 0.5 degrees of noise": {"noise_m": 0.002, "noise_deg": 0.5},
    "the wrist rolls all the way round": {"roll_deg": 180},
    "one view is 30 mm and 3 degrees off": {"wrong": 1},
}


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


def held_out_mm(solve: Solver, sightings: Sequence[Sighting]) -> float:
    """Root mean square over up to eight folds."""
    misses, folds = [], np.arange(len(sightings)) % 8
    for fold in np.unique(folds):
        T = solve([s for s, other in zip(sightings, folds, strict=True) if other != fold])
        seen = np.array([(s.T_base_hand @ T @ s.T_camera_board)[:3, 3] for s in sightings])
        misses += list(np.linalg.norm(seen[folds == fold] - seen[folds != fold].mean(axis=0), axis=1))
    return 1000 * float(np.sqrt(np.mean(np.square(misses))))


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


def main(trials: str = "200") -> None:
    solvers: dict[str, Solver] = {"bt-grasp": shipped} | {name.title(): partial(opencv, name) for name in METHODS}
    for title, sightings in recordings().items():
        print(f"{title}, {len(sightings)} sightings")
        for name, solve in solvers.items():
            line = f"  {name:11} held out {held_out_mm(solve, sightings):6.2f} mm"
            if "ViSP" in title:
                line += ", {:.2f} mm and {:.3f} degrees from the published".format(*error(solve(sightings), VISP))
            print(line, flush=True)
    for title, case in CASES.items():
        print(title)
        problems = [synthetic(seed, **case) for seed in range(int(trials))]
        for name, solve in solvers.items():
            usual, bad = np.percentile([error(solve(given), true) for given, true in problems], (50, 95), axis=0)
            print(f"  {name:11} {usual[0]:6.2f} ({bad[0]:7.2f}) mm  {usual[1]:6.3f} ({bad[1]:7.3f}) degrees")


if __name__ == "__main__":
    main(*sys.argv[1:2])
