"""The logs in a server's folder, and their reports."""

import subprocess
import sys
import threading
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory

from bt_grasp.serving.refusals import Refusal

_MOST_WAIT_S, _MOST_WORK_S = 20.0, 120.0
"""For another report to be done; and for one of a log of some hours."""


class Reports:
    def __init__(self, folder: Path) -> None:
        self._folder, self._turn = folder, threading.Lock()

    def names(self) -> list[str]:
        """The newest first."""
        return sorted((path.stem for path in self._folder.glob("*.mcap")), reverse=True)

    def html(self, name: str) -> bytes:
        """Made in a process of its own, one at a time, since in this one it would slow the ticks."""
        if name not in self.names():
            raise Refusal(HTTPStatus.NOT_FOUND, "unknown_log", f"there is no log '{name}'")
        if not self._turn.acquire(timeout=_MOST_WAIT_S):
            raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, "busy", "other reports are being made")
        try:
            with TemporaryDirectory() as scratch:
                log, out = self._folder.absolute() / f"{name}.mcap", Path(scratch, "report.html")
                command = [sys.executable, "-m", "bt_grasp", "report", str(log), "--out", str(out)]
                subprocess.run(command, capture_output=True, text=True, timeout=_MOST_WORK_S, check=True)
                return out.read_bytes()
        except subprocess.SubprocessError as error:
            why = str(getattr(error, "stderr", "") or "it took too long").strip().removeprefix("error: ")
            raise Refusal(HTTPStatus.UNPROCESSABLE_ENTITY, "bad_log", f"no report can be made: {why}") from error
        finally:
            self._turn.release()
