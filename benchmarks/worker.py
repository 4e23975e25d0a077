"""A process that calls the benchmarks' functions, so that one which crashes or hangs costs nothing but its result."""

import json
import os
import select
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any


class Failed(Exception):
    """The function gave no result. Its traceback, if it has one, is on standard error."""


class Worker:
    def __init__(self, environment: Mapping[str, str]) -> None:
        command, pipe = [sys.executable, __file__], subprocess.PIPE
        self._process = subprocess.Popen(
            command, env=os.environ | dict(environment), stdin=pipe, stdout=pipe, text=True, start_new_session=True
        )

    def call(self, function: str, arguments: Sequence[Any], within_s: float | None = None) -> Any:
        """`function` is as in fetch.run. What it takes and returns must be JSON. A worker that fails is spent."""
        with suppress(BrokenPipeError):
            print(json.dumps([function, arguments]), file=self._process.stdin, flush=True)
        if not select.select([self._process.stdout], [], [], within_s)[0]:
            raise Failed(f"it took over {within_s:g} s")
        if not (line := self._process.stdout.readline()):
            raise Failed("its process ended")
        return json.loads(line)

    def kill(self) -> None:
        """With whatever it has started."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.communicate()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        name, arguments = json.loads(line)
        script, function = name.split(".")
        print(json.dumps(getattr(import_module(script), function)(*arguments)), file=answers, flush=True)


if __name__ == "__main__":
    serve()
