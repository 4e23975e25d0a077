"""What an open cell carries from one run to the next."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bt_grasp import perception, planning
from bt_grasp.devices import Cell
from bt_grasp.executive.runner import Outcome
from bt_grasp.executive.status import Failure
from bt_grasp.navigation.floor import Location
from bt_grasp.perception.workspace import Workspace

WORKSPACE, LOCATION = "_workspace", "_location"
"""The root blackboard's keys that outlast a run."""


class Memory:
    """With the gripper empty and in the open, only where things were: so little that the next log can hold it.

    Otherwise the whole workspace, which the arm needs to get out, with every place distrusted.
    """

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.values: dict[str, Any] = {}
        """For the next run's blackboard."""
        self.logged: dict[str, Any] = {}
        """The same, for its log."""
        self.cut_off = False
        """Whether a run was stopped with a load or among things, and no later one has put that right."""

    @property
    def stranded(self) -> Failure | None:
        """A base that was stopped on its way has no place that it knows of for its load."""
        if self.cut_off and self._cell.floor and (load := self.values[WORKSPACE].load):
            message = f"the gripper still holds the {load.model.name}; take it, and reset with forget"
            return Failure("holding", message, "")
        return None

    def keep(self, outcome: Outcome) -> None:
        cell, (workspace, location) = self._cell, (outcome.blackboard.get(key) for key in (WORKSPACE, LOCATION))
        base = {"location": [location.pose.tolist(), location.odometry.tolist()]} if location else {}
        self.logged = base | (perception.whereabouts(workspace) if workspace else {})
        self.values = recalled(self.logged, cell)
        if workspace is None or self._is_free(workspace):
            self.cut_off = False
            return
        self.logged, self.values[WORKSPACE] = base | {"whole": True}, perception.distrusted(workspace)
        if outcome.status == "SUCCESS":
            self.cut_off = False
        elif outcome.state != "idle" and outcome.robot_s > 0:
            self.cut_off = True

    def forget(self) -> None:
        """All but where the base stands."""
        self.logged = {key: value for key, value in self.logged.items() if key == "location"}
        self.values, self.cut_off = recalled(self.logged, self._cell), False

    def _is_free(self, workspace: Workspace) -> bool:
        """Whether the arm can do without the views."""
        cell, lesser = self._cell, self.values[WORKSPACE]
        return not workspace.load and planning.in_the_open(cell.robot, lesser, cell.arm.joints(), cell.settings)


def recalled(logged: Mapping[str, Any], cell: Cell) -> dict[str, Any]:
    """The blackboard's values for what a log says was remembered."""
    values: dict[str, Any] = {}
    if "location" in logged:
        values[LOCATION] = Location(*np.array(logged["location"], float))
    if "objects" in logged:
        values[WORKSPACE] = perception.from_whereabouts(logged, cell.empty_workspace, cell.library, cell.settings)
    return values
