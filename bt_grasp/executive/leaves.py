"""The nodes that stand for users' classes in a tree: skills and conditions."""

import traceback
from collections.abc import Mapping
from typing import Any

from py_trees.common import Status

from bt_grasp.errors import BtGraspError, DeviceError, SkillFailure
from bt_grasp.executive.jobs import CellView, Job
from bt_grasp.executive.node import Node
from bt_grasp.executive.nodes.people import AskBeforeMoving, Asking
from bt_grasp.executive.ports import Port
from bt_grasp.executive.status import RUNNING, SUCCESS, Failure


class NodeFault(Exception):
    """Carries an error out of the tick, with the node that it came from."""

    def __init__(self, node: str, error: BaseException) -> None:
        super().__init__(node)
        self.node, self.error = node, error


def describe_fault(error: BaseException) -> tuple[str, str, dict[str, str]]:
    """The code, message and evidence for an error that ends a run."""
    if isinstance(error, BtGraspError):
        return error.code if isinstance(error, DeviceError | SkillFailure) else "bad_input", str(error), {}
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}:{frames[-1].lineno})" if frames else ""
    evidence = {"traceback": "".join(traceback.format_exception(error))}
    return "internal_error", f"{type(error).__name__}: {error}{place}", evidence


class UserNode(Node):
    """The builder sets `implementation` and `ports` from the registry."""

    implementation: Any
    ports: dict[str, Port[Any]]

    def instantiate(self) -> Any:
        leaf = self.implementation()
        leaf._values = {name: self.read_port(port) for name, port in self.ports.items() if port.reads}
        return leaf

    def publish(self, values: dict[str, Any]) -> dict[str, Any]:
        outputs = {name: values[name] for name, port in self.ports.items() if port.writes and name in values}
        outputs = {name: value for name, value in outputs.items() if value is not None or not self.ports[name].optional}
        for name, value in outputs.items():
            self.write_port(self.ports[name], value)
        return outputs

    def failed(self, error: BaseException) -> Status:
        if not isinstance(error, SkillFailure):
            raise NodeFault(self.name, error)
        return self.fail(error.code, str(error), error.evidence)


class SkillNode(UserNode, Asking):
    def forget(self) -> None:
        self._job: Job | None = None

    def update(self) -> Status:
        jobs, job = self.context.jobs, self._job
        if job is None:
            if self._must_yield():
                self.feedback_message = "waiting for what a halt has started"
            elif self.implementation.outside is True and self.context.recalled:
                return self._as_before(self.context.recalled(self.index))
            elif jobs.available(self.implementation.moves):
                if not self._is_approved(skill := self.instantiate()):
                    return RUNNING
                self.context.port_values.append((self.index, "inputs", dict(skill._values)))
                self._job, self.feedback_message = jobs.submit(skill, self.name), ""
            else:
                self.feedback_message = f"waiting for the {' and '.join(self.implementation.moves)} to come to rest"
            return RUNNING
        if job.overdue:
            jobs.abandon(job)
            return self.finish(self.fail("timeout", f"{self.name} passed its deadline of {job.skill.deadline_s:g} s"))
        if not job.done:
            return RUNNING
        self.forget()
        if job.error:
            learnt = {name: job.skill._values[name] for name in job.skill._values if self.ports[name].always}
            if learnt and isinstance(job.error, SkillFailure):
                self.context.port_values.append((self.index, "outputs", self.publish(learnt)))
            return self.failed(job.error)
        self.context.port_values.append((self.index, "outputs", self.publish(job.skill._values)))
        self.context.skills_succeeded += 1
        return SUCCESS

    def _is_approved(self, skill: Any) -> bool:
        """A no is a fault, since any recovery would be another motion."""
        if not (skill.moves and any(isinstance(node, AskBeforeMoving) for node in self.ancestry())):
            return True
        seconds = [f" for {path.duration:.1f} s" for path in skill._values.values() if hasattr(path, "duration")]
        names = [node.name for node in self.ancestry() if node is self or node.kind == "SubTree"][2::-1]
        text = f"Move the {' and '.join(skill.moves)}{''.join(seconds[:1])} ({' > '.join(names)})?"
        if (question := self.decided(text)) and question.answer != "yes":
            code, cause = ("declined", "the answer is no") if question.answer else ("no_answer", "nobody is there")
            raise NodeFault(self.name, DeviceError(code, f"{cause}: {text}"))
        return question is not None

    def _as_before(self, outcome: Mapping[str, Any] | Failure | None) -> Status:
        if isinstance(outcome, Failure):
            return self.fail(outcome.code, outcome.message)
        if outcome is None:
            return RUNNING
        self.context.port_values.append((self.index, "outputs", self.publish(dict(outcome))))
        return SUCCESS

    def _must_yield(self) -> bool:
        """The background is let go on, since a skill that runs on a halt may be waiting for it."""
        if not (catches := self.context.catches):
            return False
        return not any(node in catches or node.element.type == "InBackground" for node in self.ancestry())

    def halt(self) -> None:
        if self._job:
            self._job.halt()
        self.take_back()
        self.forget()

    @property
    def progress(self) -> str:
        job = self._job
        return job.progress if job else self.feedback_message


class ConditionNode(UserNode):
    def update(self) -> Status:
        condition = self.instantiate()
        condition.cell = CellView(self.context.jobs.cell, None)
        self.context.port_values.append((self.index, "inputs", dict(condition._values)))
        try:
            holds = condition.check()
        except Exception as error:
            return self.failed(error)
        if not holds:
            return self.fail(next(iter(condition.codes), "condition"), f"{self.name} does not hold")
        self.publish(condition._values)
        return SUCCESS
