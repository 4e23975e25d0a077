"""Telling the operator something, and asking them."""

import math

from bt_grasp import Input, InputError, Output, Skill, SkillFailure
from bt_grasp.executive.dialogue import YES_OR_NO


class Say(Skill):
    """Show the operator a message, and keep it in the log."""

    group = "People"
    text = Input(str)
    value = Input(object, "shown after the text", default=None)

    def run(self) -> None:
        parts = self.value if isinstance(self.value, list | tuple) else [self.value] * (self.value is not None)
        self.say(f"{self.text} {', '.join(map(str, parts))}".strip())


class _Asking(Skill):
    group, deadline_s = "People", math.inf
    question = Input(str)
    timeout = Input(float, "seconds to wait for an answer", default=60.0)
    default = Input(str, "the answer if there is none. Without one, that is the failure no_answer", default="")

    def answer_among(self, options: list[str] | tuple[str, ...]) -> str:
        if not options or (self.default and self.default not in options):
            raise InputError(
                f"'{self.question}' needs options, and a default that is one of them: {', '.join(options)}"
            )
        if not (answer := self.ask(self.question, options, self.timeout) or self.default):
            raise SkillFailure("no_answer", f"nobody answered: {self.question}")
        return answer


class Ask(_Asking):
    """Succeed if the operator answers yes."""

    codes = ("declined", "no_answer")

    def run(self) -> None:
        if self.answer_among(YES_OR_NO) != "yes":
            raise SkillFailure("declined", f"the answer is no: {self.question}")


class AskToChoose(_Asking):
    """Have the operator choose one of several options."""

    options = Input(list[str], "separated by ;")
    choice = Output(str)
    codes = ("no_answer",)

    def run(self) -> None:
        self.choice = self.answer_among(list(dict.fromkeys(filter(None, self.options))))
