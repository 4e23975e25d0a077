"""How the joint that drives a gripper and the width between its pads go together."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from bt_grasp.schema import Table


class Stroke(Table):
    """Keys under [driver]."""

    gripper_joint: str
    gripper_closed: float
    gripper_open: float
    """That joint's positions with the fingers closed, and at their widest."""
    gripper_widths: list[NonNegativeFloat] = Field(default_factory=list)
    """At even steps from the one to the other. By default the width grows evenly from nothing."""

    @model_validator(mode="after")
    def _opens(self) -> Self:
        if self.gripper_closed == self.gripper_open:
            raise ValueError("gripper_closed and gripper_open must differ")
        if len(self.gripper_widths) == 1 or any(a >= b for a, b in pairwise(self.gripper_widths)):
            raise ValueError("gripper_widths needs two or more, each larger than the one before")
        return self

    def width_at(self, position: float, max_opening: float) -> float:
        """Beyond either end it goes on evenly, so that a position which is out of range shows."""
        widths = self.gripper_widths or [0.0, max_opening]
        share = (position - self.gripper_closed) / (self.gripper_open - self.gripper_closed)
        beyond = (share - min(max(share, 0.0), 1.0)) * (widths[-1] - widths[0])
        return max(float(np.interp(share * (len(widths) - 1), range(len(widths)), widths)) + beyond, 0.0)

    def position_for(self, width: float, max_opening: float) -> float:
        widths = self.gripper_widths or [0.0, max_opening]
        return float(np.interp(width, widths, np.linspace(self.gripper_closed, self.gripper_open, len(widths))))
