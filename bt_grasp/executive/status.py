"""What a tick returns, and why a node failed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from py_trees.common import Status

SUCCESS, FAILURE, RUNNING = Status.SUCCESS, Status.FAILURE, Status.RUNNING
# py_trees has one status for "did not run". As a node's state it means idle; as a tick's result, skipped.
IDLE = SKIPPED = Status.INVALID

RESULT_NAMES = {SUCCESS: "SUCCESS", FAILURE: "FAILURE", RUNNING: "RUNNING", SKIPPED: "SKIPPED"}
RESULTS = {name: status for status, name in RESULT_NAMES.items()}
HALTED = "HALTED"


@dataclass(frozen=True)
class Failure:
    """Why a node, or a run, failed. `node` names the node at which the failure began."""

    code: str
    message: str
    node: str
    evidence: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message, "node": self.node}
