"""`bt-grasp watch`."""

import threading
from contextlib import suppress
from typing import Annotated, Any

from typer import Argument

from bt_grasp.cli.options import DEFAULT_PORT
from bt_grasp.cli.output import note
from bt_grasp.errors import BtGraspError
from bt_grasp.executive.dialogue import Question
from bt_grasp.executive.runner import TICK_PERIOD_S, Tick
from bt_grasp.executive.status import Failure
from bt_grasp.executive.supervisor import Supervisor
from bt_grasp.runlog.progress import Progress


def watch(
    url: Annotated[str, Argument(help="As serve prints it. With no ?token= in it, BT_GRASP_TOKEN is used.")] = (
        f"http://127.0.0.1:{DEFAULT_PORT}"
    ),
) -> None:
    """Show a served robot's live tree, with the keys of run: q stops its task. Ctrl-C only ends the watching.

    Example: bt-grasp watch
    """
    from bt_grasp.cli.live import watching
    from bt_grasp.serving.client import Client

    client, supervisor, done = Client(url), Supervisor(), threading.Event()
    events = client.events()
    with watching(supervisor, "ctrl-c leave") as view:
        mirror = _Mirror(client, supervisor, view)
        threading.Thread(target=mirror.pass_on, args=(done,), name="keys to the server", daemon=True).start()
        try:
            for kind, data in events:
                mirror.show(kind, data)
        finally:
            done.set()
    note("the server has shut down")


class _Mirror:
    """The view's keys steer a supervisor here, which stands for the served run's."""

    def __init__(self, client: Any, supervisor: Supervisor, view: Any) -> None:
        self._client, self._supervisor, self._view = client, supervisor, view
        self._run, self._time, self._fault = "", 0.0, None
        self._details: dict[str, str] = {}
        self._asked: tuple[str, int, Question] | None = None
        view.follow("no task yet", Progress([("waiting for an order", "", None)]), lambda index: "")

    def show(self, kind: str, data: dict[str, Any]) -> None:
        if kind == "tree":
            self._run, progress = data["run"], Progress.from_json(data["nodes"])
            self._view.follow(data["name"], progress, lambda index: self._details.get(str(index), ""))
            self._supervisor.state = "idle"
        if kind in ("tree", "tick"):
            self._show_tick(data)
        elif kind == "run" and data["id"] == self._run:
            self._show_state(data)
        elif kind == "cell":
            self._show_question(data["running"])
            if (fault := data["fault"]) and fault != self._fault:
                self._say(f"the cell needs a reset after {fault['code']}: {fault['message']}")
            self._fault = fault

    def pass_on(self, done: threading.Event) -> None:
        while not done.wait(TICK_PERIOD_S):
            with suppress(BtGraspError):  # The run has ended meanwhile, or another watcher has answered.
                if self._supervisor.requests:
                    self._client.post(f"/runs/{self._run}/{self._supervisor.requests.popleft()}")
                if (asked := self._asked) and (answer := asked[2].answer):
                    self._supervisor.dialogue.close(asked[2])
                    asked[2].answer = None
                    self._client.post(f"/runs/{asked[0]}/answer", {"question": asked[1], "answer": answer})

    def _show_tick(self, data: dict[str, Any]) -> None:
        failure = data["failure"] and Failure(**data["failure"])
        for time, index, status in data.get("changes", ()):
            blamed = failure and status == "FAILURE" and self._view.progress.nodes[index].name == failure.node
            self._view.on_tick(Tick(0, time, [(index, status, failure if blamed else None)], ()))
        self._time, self._details, self._view.progress.failure = data["time"], data.get("details", {}), failure
        self._say(*data.get("said", ()))

    def _show_state(self, run: dict[str, Any]) -> None:
        if run["state"] != self._supervisor.state:
            self._supervisor.state = run["state"]
            self._view.on_state(run["state"], self._time)
        if result := run["result"]:
            why = result["reason"] and "{code} at {node}: {message}".format(**result["reason"])
            self._say(f"{run['tree']}: {result['status']}" + (f": {why}" if why else ""), f"log: {result['log']}")

    def _show_question(self, run: dict[str, Any] | None) -> None:
        dialogue, asked = self._supervisor.dialogue, run and run["question"]
        if self._asked and not (run and asked and (run["id"], asked["number"]) == self._asked[:2]):
            dialogue.close(self._asked[2])
            dialogue.take_ended()
            self._asked = None
        if run and asked and not self._asked:
            self._asked = run["id"], asked["number"], dialogue.ask(asked["text"], asked["options"])
            self._say()

    def _say(self, *lines: str) -> None:
        self._view.on_tick(Tick(0, self._time, (), (), lines))
