"""What a run says to its operator, and asks of them."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

YES_OR_NO = ("yes", "no")


@dataclass(eq=False)
class Question:
    text: str
    options: tuple[str, ...]
    answer: str | None = None

    def option_for(self, typed: str) -> str | None:
        """By its name, else by its number from 1, else by a beginning that no other has."""
        word, by_name = typed.strip().lower(), {option.lower(): option for option in self.options}
        by_number = {str(number): option for number, option in enumerate(self.options, 1)}
        begun = [option for name, option in by_name.items() if word and name.startswith(word)]
        return by_name.get(word) or by_number.get(word) or (begun[0] if len(begun) == 1 else None)


Answers = Callable[[Question], str | None]
"""Gives one of a question's options at once, or None for no answer."""


class Dialogue:
    """Safe from any thread. Unless it is `attended`, nobody is waited for."""

    def __init__(self, answers: Answers | None = None) -> None:
        self.attended, self._answers, self._lock = False, answers, threading.Lock()
        self._open: list[Question] = []
        self._ended: list[Question | str] = []

    @property
    def question(self) -> Question | None:
        """The oldest that awaits an answer."""
        with self._lock:
            return next((question for question in self._open if question.answer is None), None)

    def answer(self, typed: str, question: Question | None = None) -> bool:
        """Whether that was an option of the question, which by default is the oldest, and came in time."""
        question = question or self.question
        with self._lock:
            if question is None or question not in self._open or question.answer is not None:
                return False
            question.answer = question.option_for(typed)
            return question.answer is not None

    def say(self, text: str) -> None:
        with self._lock:
            self._ended.append(text)

    def ask(self, text: str, options: Sequence[str] = YES_OR_NO) -> Question:
        """Whoever asks must `close` the question, however it ends."""
        question = Question(text, tuple(options))
        if self._answers and (typed := self._answers(question)) is not None:
            question.answer = question.option_for(typed)
        with self._lock:
            self._open.append(question)
        return question

    def is_settled(self, question: Question) -> bool:
        """Whether it has its answer, or will get none."""
        return question.answer is not None or not self.attended

    def close(self, question: Question) -> None:
        with self._lock:
            if question in self._open:
                self._open.remove(question)
                self._ended.append(question)

    def take_ended(self) -> list[Question | str]:
        """What has been said, and the questions that have been closed, since this was last called."""
        with self._lock:
            ended, self._ended = self._ended, []
        return ended
