"""The little that the executive needs to know of a cell: a clock, and devices that can be stopped."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable


class Clock(Protocol):
    @property
    def lockstep(self) -> bool:
        """Whether time passes only in `wait`, and so stands still while skills compute."""

    def now(self) -> float:
        """Seconds, from any origin."""

    def wait(self, seconds: float) -> None:
        """Let time pass."""


@runtime_checkable
class Actuator(Protocol):
    """A device that moves. None of these methods blocks."""

    @property
    def commands(self) -> tuple[str, ...]:
        """The names of the methods that start a motion, which only the device's owner may call."""

    @property
    def moving(self) -> bool:
        """True from a command until the device is really at rest."""

    def stop(self) -> None:
        """Abandon the motion and come to rest. A load stays held."""

    def pause(self) -> None:
        """Come to rest, but keep the motion."""

    def resume(self) -> None:
        """Go on with a paused motion."""

    def check(self) -> None:
        """Raise DeviceError if the device is at fault, as after an emergency stop."""


class Host(Protocol):
    """What a tree runs on. Skills get it as `self.cell`, with each device as an attribute."""

    @property
    def clock(self) -> Clock: ...

    @property
    def devices(self) -> Mapping[str, Any]: ...


class VirtualClock:
    """Time that costs nothing to pass."""

    lockstep = True

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def wait(self, seconds: float) -> None:
        self._now += seconds


class WallClock:
    lockstep = False

    def now(self) -> float:
        return time.monotonic()

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)


@dataclass(frozen=True)
class BareCell:
    """A cell with no robot model, for trees whose skills need none."""

    clock: Clock = field(default_factory=VirtualClock)
    devices: Mapping[str, Any] = field(default_factory=dict)
