"""Giving, steering and watching orders, on a cell with no robot."""

import asyncio
import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from bench import tree
from bt_grasp import OpenCell
from bt_grasp.runlog.reader import Log
from bt_grasp.serving import feed as feeding
from served import served, until, write_trees

pytestmark = pytest.mark.xdist_group("orders")


def test_the_trees_and_a_result_are_as_on_the_command_line(server, cli):
    trees = server.folder / "trees"
    assert server.get("/trees") == cli("trees", "--tree-path", trees, "--json").json
    status, run = server.ask("POST", "/runs", {"tree": "greet", "inputs": {"who": 7}}, origin=server.url)
    result = server.result(run["id"])
    direct = cli("run", trees / "greet.xml", "--cell", "none", "--set", "who=7", "--json").json
    assert (status, result["status"], result.keys()) == (202, "SUCCESS", direct.keys())
    assert [entry["text"] for _, _, entry in Log(server.folder / result["log"]).messages("/dialogue")] == ["hello 7"]


def test_orders_run_one_at_a_time_and_each_can_be_steered(server):
    first, second, third = server.order("wait"), server.order("wait"), server.order("greet", who="you")
    server.when(first, "state", "running")
    assert [run["id"] for run in server.get("/cell")["queue"]] == [second, third]
    assert server.post(f"/runs/{second}/stop")["state"] == "stopped"
    states = [server.post(f"/runs/{first}/{request}")["state"] for request in ("pause", "resume", "pause")]
    assert (states, server.get(f"/runs/{third}")["state"]) == (["paused", "running", "paused"], "queued")
    assert server.post(f"/runs/{first}/stop")["state"] == "stopped"
    assert server.result(third)["status"] == "SUCCESS" and server.post(f"/runs/{third}/stop")["state"] == "finished"


def test_a_question_takes_one_answer_and_only_its_own(server):
    question = server.when(run := server.order("choose", question="Which?"), "question")["question"]
    path, number = f"/runs/{run}/answer", question["number"]
    assert (question["text"], question["options"]) == ("Which?", ["tea", "coffee"])
    assert server.refusal("POST", path, {"question": number + 1, "answer": "tea"}) == (409, "not_asked")
    assert server.refusal("POST", path, {"question": number, "answer": "milk"}) == (422, "bad_input")
    server.post(path, {"question": number, "answer": "coffee"})
    assert server.result(run)["status"] == "SUCCESS"
    assert server.refusal("POST", path, {"question": number, "answer": "tea"}) == (409, "not_asked")


def test_the_events_tell_a_run_from_its_order_to_its_result(server):
    with closing(server.client.events()) as events:
        next(kind for kind, _ in events if kind == "cell")
        run, states, said, statuses = server.order("greet", who="you"), [], [], []
        for kind, data in events:
            if kind == "tick" and data["run"] == run:
                said, statuses = said + data["said"], statuses + [change[2] for change in data["changes"]]
            elif kind == "run" and data["id"] == run:
                states.append(data["state"])
                if data["result"]:
                    break
    assert (states[:2], states[-1], said, statuses[-1]) == (["queued", "running"], "finished", ["hello you"], "SUCCESS")


def test_a_watcher_that_does_not_read_holds_nothing_up_and_then_skips_to_how_things_stand(monkeypatch):
    monkeypatch.setattr(feeding, "PERIOD_S", 0)

    async def watch():
        feed, cell, runs = feeding.Feed(), OpenCell("none", log_dir=None), 3 * feeding.MOST_BEHIND + 9
        pump, stream = asyncio.create_task(feed.pump()), feed.stream()
        await anext(stream)
        for number in range(runs):
            order = {"id": number, "tree": "main", "result": None}
            cell.run_checked(tree("<AlwaysSuccess/>"), {}, None, [feeding.Following(feed, order.copy)], 0)
            await asyncio.sleep(0)
        feed.publish("closed", {})
        await pump
        return runs, [batch async for batch in stream]

    runs, batches = asyncio.run(watch())
    shown = [json.loads(batch.partition(b"event: tree\ndata: ")[2].split(b"\n")[0]) for batch in batches[:-1]]
    assert len(batches) <= feeding.MOST_BEHIND and shown[0]["run"] >= runs - feeding.MOST_BEHIND
    assert (shown[0]["nodes"][0]["status"], shown[-1]["run"]) == ("SUCCESS", runs - 1)


def test_watch_shows_the_tree_and_its_keys_steer_the_run(server):
    (ours, theirs), screen = pty.openpty(), bytearray()

    def as_in_a_terminal():
        os.login_tty(theirs)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs inherit it ignored.

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            screen.extend(os.read(ours, 65536))
        return text.encode() in screen

    command = [sys.executable, "-m", "bt_grasp", "watch", server.page]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with subprocess.Popen(command, env=environment, preexec_fn=as_in_a_terminal) as watcher:
        try:
            run = server.order("choose", question="Which?\x1b]0;owned\x07")
            until(lambda: shows("Which?"))
            until(lambda: os.write(ours, b"2") and not shows("\x1b]0;owned") and shows("chosen: coffee"), 60)
            assert server.result(run)["status"] == "SUCCESS"
            run = server.order("wait")
            until(lambda: shows("Sleep"))
            os.write(ours, b" ")
            until(lambda: shows("paused"))
            assert server.get(f"/runs/{run}")["state"] == "paused"
            os.write(ours, b"q")
            until(lambda: shows("interrupted at Sleep"))
            server.when(run := server.order("wait"), "state", "running")
            os.write(ours, b"\x03")
            until(lambda: shows("Traceback") or watcher.poll() is not None)
            assert (watcher.poll(), server.get(f"/runs/{run}")["state"]) == (130, "running")
        finally:
            watcher.kill()
            os.close(ours)
            os.close(theirs)


def test_watch_with_the_wrong_token(server, cli):
    assert "the token is not its own" in cli("watch", f"{server.url}/?token=wrong", code=2).err


def test_shutting_down_ends_every_order_and_a_restart_resumes_none(tmp_path):
    arguments = "--cell", "none", "--realtime", "--tree-path", write_trees(tmp_path / "trees")
    with served(tmp_path, *arguments) as server:
        server.when(server.order("wait"), "state", "running")
        server.order("wait")
    logs = [Log(path) for path in (tmp_path / "logs").iterdir()]
    assert [(log.complete, log.reason.code) for log in logs] == [(True, "interrupted")] * 2
    with served(tmp_path, *arguments) as server:
        assert (server.get("/runs"), server.get("/cell")["state"], len(server.get("/logs"))) == ([], "idle", 2)
