"""Whether the errors that have been measured in a cell are small enough for the bundled tasks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bt_grasp.cell.settings import Settings


@dataclass(frozen=True)
class Measurement:
    """`excess` is its size over the most that is good enough, so above 1 it is too large."""

    code: str
    message: str
    excess: float

    @property
    def advice(self) -> str:
        return ADVICE[self.code]


ADVICE = {
    "camera_mount": "Run the tree calibrate-hand-eye, and check that the camera is fastened.",
    "depth_scale": "Calibrate the camera's depth, focal length or baseline with its maker's tool.",
    "arm_error": "Calibrate the arm's joint zeros, and check the URDF and the gripper's position on the flange.",
    "furniture_moved": "Measure the furniture again, and correct [fixtures] and [places] in the cell file.",
    "image_noise": "Add light, lower the camera's gain, or raise its projector's power.",
    "depth_noise": "Bring the camera nearer, raise its projector's power, or give the table some texture.",
    "depth_missing": "Add light or texture, and keep shiny and black things out of sight.",
    "lighting": "Change the light or the exposure, so that the images are neither dark nor washed out.",
    "frame_delay": "Have the camera's driver stamp its frames, or raise the setting depth.most_delay_s.",
    "force_noise": "Filter or zero the force sensor, or raise the setting motion.contact_force_n.",
    "command_delay": "Use a wired link to the arm, or lower the setting motion.speed_scale.",
}
_FOUNDATIONS = {"frame_delay": 2.0, "arm_error": 1.0}
"""At so many times their limits these come first, since the camera is measured against the arm's pose in a frame.

Most of an error in the joints passes for one of the mount, so what is left of it is small.
"""
_MID_GREY = 128
"""Of 255. An image is as badly lit as its mean is near to black or to white."""


def assess(found: Mapping[str, Any], settings: Settings) -> list[Measurement]:
    """The worst first. `found` is an estimate's summary, to which `force_noise_n` and `command_s` may be added."""

    def order(one: Measurement) -> tuple[int, float]:
        unsound = one.excess >= _FOUNDATIONS.get(one.code, math.inf)
        return list(_FOUNDATIONS).index(one.code) if unsound else len(_FOUNDATIONS), -one.excess

    return sorted(_measurements(found, settings), key=order)


def _measurements(found: Mapping[str, Any], settings: Settings) -> Iterator[Measurement]:
    limits = settings.calibration
    if found.get("error_m") is not None:
        shift, turn = found["mount_m"], found["mount_rad"]
        message = f"the camera is {1000 * shift:.1f} mm and {math.degrees(turn):.2f} degrees off its calibrated mount"
        yield Measurement("camera_mount", message, max(shift / limits.good_mount[0], turn / limits.good_mount[1]))
        depth, focal = 1 / found["depth_scale"] - 1, found["focal_scale"] - 1
        message = f"depths are off by {depth:+.1%}, and the focal length by {-focal:+.1%}"
        yield Measurement("depth_scale", message, max(abs(depth), abs(focal)) / limits.good_scale)
        message = f"views disagree with the arm's own motion by {1000 * found['arm_m']:.1f} mm"
        yield Measurement("arm_error", message, found["arm_m"] / limits.good_arm_m)
    if offsets := found.get("offsets"):
        name = max(offsets, key=lambda name: abs(offsets[name]))
        message = f"the top of {name} is {1000 * offsets[name]:+.1f} mm from where the cell file has it"
        yield Measurement("furniture_moved", message, abs(offsets[name]) / limits.good_furniture_m)
    if (brightness := found.get("brightness")) is not None:
        noise, share = found["image_noise"], found["depth_share"]
        yield Measurement("image_noise", f"the images have {noise:.1f} grey levels of noise", noise / limits.good_grey)
        message = f"depth has {1000 * found['depth_noise']:.1f} mm of noise at a metre"
        yield Measurement("depth_noise", message, found["depth_noise"] / limits.good_depth_noise_per_m)
        yield Measurement(
            "depth_missing", f"{share:.0%} of the pixels have depth", limits.least_depth_share / max(share, 0.05)
        )
        room = max(_MID_GREY - abs(brightness - _MID_GREY), 1)
        yield Measurement(
            "lighting", f"the images' mean is {brightness:.0f} of 255 grey levels", limits.least_grey / room
        )
    if delay := found.get("late_s"):
        message = f"frames come at least {1000 * delay:.0f} ms late, so views were taken while the arm still moved"
        yield Measurement("frame_delay", message, max(delay / limits.good_delay_s[0], _FOUNDATIONS["frame_delay"]))
    elif delay := found.get("delay_s"):
        most = settings.depth.most_delay_s
        message = f"frames come {'at least ' * (delay > most - 0.01)}{1000 * delay:.0f} ms late"
        yield Measurement("frame_delay", message, delay / limits.good_delay_s[0])
    if (noise := found.get("force_noise_n")) is not None:
        excess = noise / (limits.good_force_share * settings.motion.contact_force_n)
        yield Measurement("force_noise", f"the force at rest has {noise:.1f} N of noise", excess)
    if (delay := found.get("command_s")) is not None:
        yield Measurement(
            "command_delay", f"the arm starts {1000 * delay:.0f} ms after a command", delay / limits.good_delay_s[1]
        )
