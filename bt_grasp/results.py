"""How a run ended, and whether it was clean."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bt_grasp.executive.status import Failure

MOST_DISTURBED_MM = 10
"""Part of what a clean run means."""
_NO_FAULTS = ("bad_input", "declined", "no_answer")


@dataclass(frozen=True)
class RunResult:
    """How a run ended. `truth` is the simulator's judge; a tree's SUCCESS alone is no evidence."""

    status: str
    reason: Failure | None
    log: Path | None
    wall_s: float
    robot_s: float
    compute_s: float
    truth: Mapping[str, Any] | None
    state: str
    """idle if the tree ran to its end, else stopped or fault."""
    blackboard: Mapping[str, Any] = field(repr=False, default_factory=dict)
    deliveries: tuple[str, ...] = ()
    """What the tree was to deliver."""

    def is_clean(self, *delivered: str) -> bool:
        """SUCCESS with these objects delivered, the tree's goals met, and no harm done. * is the one that was meant."""
        if self.status != "SUCCESS" or (truth := self.truth) is None:
            return False
        # The bundled scenes of an earlier release called their distractors strangers.
        names = {
            alias for name in truth["delivered"] for alias in (name, name.replace("distractor-", "stranger-"), "*")
        }
        return set(delivered) <= names and all(truth.get("goals", {}).values()) and not harms(truth)

    @property
    def clean(self) -> bool | None:
        """Whether the run was clean, with what its tree was to deliver. None where no judge has seen it."""
        return None if self.truth is None else self.is_clean(*self.deliveries)

    @property
    def faulted(self) -> bool:
        """Whether a device or the program was at fault, rather than the input or a person's answer."""
        return self.state == "fault" and not (self.reason and self.reason.code in _NO_FAULTS)

    def to_json(self) -> dict[str, Any]:
        """With the tree's `summary`, if it has left one on its blackboard; or else one of what it left out."""
        workspace = self.blackboard.get("workspace")
        aside = ", ".join(f"the {item.home.name}" for item in getattr(workspace, "displaced", ()))
        summary = self.blackboard.get("summary", f"taken out, and not put back: {aside}" if aside else None)
        return {
            **({"summary": summary} if isinstance(summary, str) else {}),
            "status": self.status,
            "reason": self.reason and self.reason.to_json(),
            "log": self.log and str(self.log),
            **{name: round(getattr(self, name), 2) for name in ("wall_s", "robot_s", "compute_s")},
            "clean": self.clean,
            "truth": self.truth,
        }


def harms(truth: Mapping[str, Any]) -> list[str]:
    """What in a judge's verdict keeps a run from being clean. The verdict in an old log lacks some fields."""
    happened = {
        "collision": truth["collisions"],
        **{name: truth.get(name) for name in ("dropped", "toppled", "spilled", "crushed")},
        "disturbed": truth["disturbed_mm"] >= MOST_DISTURBED_MM,
        "wrong_object": truth.get("wrong"),
    }
    return [name for name, value in happened.items() if value]
