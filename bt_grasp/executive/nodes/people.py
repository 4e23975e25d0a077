"""Nodes that leave a decision to the operator."""

from collections.abc import Sequence

from py_trees.common import Status

from bt_grasp.executive.dialogue import YES_OR_NO, Question
from bt_grasp.executive.node import Decorator, Node
from bt_grasp.executive.ports import Input
from bt_grasp.executive.status import RUNNING, SUCCESS


class Asking(Node):
    """One question at a time, which a halt takes back."""

    _question: Question | None = None

    def decided(self, text: str, options: Sequence[str] = YES_OR_NO) -> Question | None:
        """Called at each tick, until it gives the question. That has no answer if nobody is there."""
        dialogue = self.context.jobs.dialogue
        self._question = question = self._question or dialogue.ask(text, options)
        self.context.timing, self.feedback_message = True, "waiting for an answer"
        if not dialogue.is_settled(question):
            return None
        self.take_back()
        return question

    def take_back(self) -> None:
        if self._question:
            self.context.jobs.dialogue.close(self._question)
        self._question, self.feedback_message = None, ""

    def unanswered(self, question: Question) -> Status:
        return self.fail("no_answer", f"nobody is there to answer: {question.text}")

    def halt(self) -> None:
        self.take_back()
        super().halt()


class ManualSelector(Asking):
    """Tick the child that the operator chooses. With no children, ask whether to succeed."""

    kind, group = "Control", "People"
    child_count = (0, None)
    repeat_last_selection = Input(bool, "ask only the first time", default=False)
    codes = ("no_answer", "declined")
    long_running = True
    _last: int | None = None

    def forget(self) -> None:
        self._chosen: int | None = None

    def update(self) -> Status:
        if self._chosen is None:
            self._chosen = self._last if self.repeat_last_selection else None
        if self._chosen is None:
            names = [child.name for child in self.nodes]
            options = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
            text = f"{self.name}: {'which' if options else 'succeed'}?"
            if (question := self.decided(text, options or YES_OR_NO)) is None:
                return RUNNING
            if question.answer is None:
                return self.unanswered(question)
            self._chosen = self._last = question.options.index(question.answer)
        if not self.nodes:
            return self.finish(self.fail("declined", f"the operator failed {self.name}") if self._chosen else SUCCESS)
        result = self.nodes[self._chosen].execute()
        return result if result is RUNNING else self.finish(result)


class AskBeforeMoving(Decorator):
    """Each skill below that moves a device first asks the operator, once it has been planned. A no ends the run."""

    group = "People"

    def update(self) -> Status:
        return self.tick_child()


NODES = (ManualSelector, AskBeforeMoving)
