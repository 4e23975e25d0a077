"""What a server turns down. None of it may become an order."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from bt_grasp.serving.feed import MOST_WATCHERS
from bt_grasp.serving.orders import MOST_QUEUED
from served import TOKEN, served, until

pytestmark = pytest.mark.xdist_group("refusals")
GREET = {"tree": "greet", "inputs": {"who": "you"}}


@pytest.fixture
def untouched(server):
    before = len(server.get("/runs"))
    yield server
    assert len(server.get("/runs")) == before


def test_every_route_needs_the_token(untouched):
    described = untouched.get("/openapi.json")["paths"]
    routes = [(method.upper(), re.sub(r"{\w+}", "x", path)) for path in described for method in described[path]]
    assert {("GET", "/trees"), ("POST", "/runs"), ("GET", "/runs/x"), ("GET", "/events"), ("GET", "/")} < set(routes)
    for method, path in [*routes, ("GET", "/openapi.json"), ("GET", "/no-such-route")]:
        for given in (None, "Bearer", "Bearer wrong", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é"):
            assert untouched.refusal(method, path, GREET, authorization=given) == (401, "bad_token"), (path, given)


def test_only_the_pages_take_the_token_in_their_address(untouched):
    assert untouched.ask("GET", f"/?token={TOKEN}", authorization=None)[0] == 200
    for method, path in (("GET", "/?token=wrong"), ("GET", f"/trees?token={TOKEN}"), ("POST", f"/runs?token={TOKEN}")):
        assert untouched.refusal(method, path, GREET, authorization=None) == (401, "bad_token")


def test_a_websocket_is_no_way_round_the_token(untouched):
    upgrade = {"connection": "Upgrade", "upgrade": "websocket", "sec_websocket_version": "13"}
    assert untouched.refusal("GET", "/events", authorization=None, **upgrade) == (401, "bad_token")


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"origin": "http://elsewhere.example"}, "other_origin"),
        ({"origin": "http://127.0.0.1:1"}, "other_origin"),
        ({"origin": "null"}, "other_origin"),
        ({"sec_fetch_site": "cross-site"}, "other_origin"),
        ({"host": "rebound.example", "origin": "http://rebound.example"}, "other_host"),
    ],
)
def test_another_site_s_page_gives_no_order_even_with_the_token(untouched, headers, code):
    assert untouched.refusal("POST", "/runs", GREET, **headers) == (403, code)


def test_only_the_trees_that_it_had_at_the_start(untouched):
    xml = (untouched.folder / "trees" / "wait.xml").read_text()
    (untouched.folder / "trees" / "later.xml").write_text(xml.replace("wait", "later"))
    for name in ("later", "trees/wait.xml", str(untouched.folder / "trees" / "wait.xml"), "../trees/wait", xml):
        assert untouched.refusal("POST", "/runs", {"tree": name}) == (404, "unknown_tree")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"tree": "script", "inputs": {"code": "x := 1"}}, "is a path or a script"),
        ({"tree": "greet"}, "who"),
        ({"tree": "greet", "inputs": {"who": "you", "whom": "me"}}, "whom"),
        ({"tree": "greet", "inputs": {"who": "you", "_workspace": "x"}}, "_workspace"),
        ({"tree": "greet", "inputs": {"who": ["you"]}}, "must be text"),
        ({"tree": "greet", "inputs": {"who": "x" * 1001}}, "up to 1000 characters"),
        (GREET | {"skills": "mine.py"}, "skills"),
        ({"tree": "fetch-cup"}, "arm"),
        ({"tree": 7}, "tree"),
        (b'{"tree": "greet", "inputs": {"who": NaN}}', "who"),
        (b"{", "JSON"),
        (b"", "body"),
    ],
)
def test_a_bad_order_is_told_why(untouched, body, words):
    status, answer = untouched.ask("POST", "/runs", body)
    assert (status, words in answer["error"]["message"]) == (422, True), answer


def test_a_body_that_is_too_large_or_no_text(untouched):
    assert untouched.refusal("POST", "/runs", GREET | {"padding": "x" * 20_000}) == (413, "too_large")
    assert {untouched.ask("POST", "/runs", body)[0] for body in (b"\xff\xfe\x00", b"[" * 15_000)} <= {400, 422}


def test_what_does_not_exist(untouched):
    (untouched.folder / "outside.mcap").write_bytes(b"")
    assert (
        untouched.refusal("GET", "/runs/none") == untouched.refusal("POST", "/runs/none/stop") == (404, "unknown_run")
    )
    assert [untouched.ask("GET", f"/logs/{name}/report")[0] for name in ("outside", "..%2Foutside")] == [404, 404]


def test_the_queue_has_an_end_and_a_stop_empties_it(server):
    server.when(first := server.order("wait"), "state", "running")
    queued = [server.order("wait") for _ in range(MOST_QUEUED)]
    assert server.refusal("POST", "/runs", GREET) == (429, "queue_full")
    assert server.refusal("POST", f"/runs/{queued[0]}/pause") == (409, "not_running")
    assert server.refusal("POST", "/reset") == (409, "busy")
    assert server.post("/stop")["queue"] == []
    results = [server.result(run) for run in (first, *queued)]
    assert {result["reason"]["code"] for result in results} == {"interrupted"}
    assert len({result["log"] for result in results if (server.folder / result["log"]).exists()}) == MOST_QUEUED + 1


def test_there_is_a_limit_to_watchers_and_one_that_vanishes_makes_room(server):
    def watch(stack):
        connection = stack.enter_context(closing(server.connect()))
        connection.request("GET", "/events", headers={"authorization": f"Bearer {TOKEN}"})
        if (response := stack.enter_context(connection.getresponse())).status == 200:
            response.readline()
        return response.status

    with ExitStack() as stack:
        assert [watch(stack) for _ in range(MOST_WATCHERS + 1)] == [200] * MOST_WATCHERS + [429]
    with ExitStack() as stack:
        until(lambda: watch(stack) == 200, 30)


def test_it_listens_on_loopback_alone_and_makes_a_token_if_it_has_none(tmp_path):
    with served(tmp_path, "--cell", "none", token="") as server:
        assert urlsplit(server.url).hostname == "127.0.0.1" and len(server.printed["token"]) >= 32
        assert server.get("/cell")["state"] == "idle"
        assert server.refusal("GET", "/cell", authorization="Bearer ") == (401, "bad_token")


def test_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another --host or --port" in cli("serve", "--port", taken.getsockname()[1], code=2).err


def test_without_the_extra_it_says_how_to_get_it(tmp_path):
    program = "import sys; sys.modules['starlette'] = sys.modules['fastapi'] = None"
    program += "; from bt_grasp.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "serve"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "pip install '.[serve]'" in done.stderr) == (2, True), done.stderr
