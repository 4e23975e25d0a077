"""Requests and replies are built here from BehaviorTree.CPP's groot2_protocol.h. Groot2 itself has not been tried."""

import struct
from xml.etree.ElementTree import fromstring

import msgpack
import pytest
import zmq

from bench import tree
from bt_grasp import run_tree
from bt_grasp.errors import InputError
from bt_grasp.executive.runner import Observer
from bt_grasp.serving.groot2 import Groot2

IDLE, RUNNING, SUCCESS, FAILURE, IDLE_FROM = 0, 1, 2, 3, 10
BODY = (
    """<Fallback name="top"><AlwaysFailure name="no"/><SubTree ID="inner"/><AlwaysSuccess name="never"/></Fallback>"""
)
INNER = """<BehaviorTree ID="inner"><Sequence name="steps">
<Script name="set" code="cups := 3"/><Sleep name="nap" msec="100"/></Sequence></BehaviorTree>"""


@pytest.fixture
def groot2():
    with Groot2(0) as publisher:
        yield publisher


@pytest.fixture
def ask(groot2):
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.rcvtimeo, socket.linger = 30_000, 0
        socket.connect(f"tcp://127.0.0.1:{groot2.port}")

        def ask(kind, *parts):
            socket.send_multipart([header := struct.pack("<BcI", 2, kind.encode(), 0xC0FFEE), *parts])
            head, *rest = socket.recv_multipart()
            assert head == b"error" or (head[:6], len(head)) == (header, 22)
            return head[6:] if head != b"error" else None, *rest

        yield ask


def run(groot2, *observers):
    return run_tree(tree(BODY, rest=INNER), cell="none", log_dir=None, observers=[groot2, *observers])


def test_the_tree_its_statuses_and_its_blackboards_while_it_runs(groot2, ask):
    class Asking(Observer):
        def on_tick(self, tick):
            if 0.03 < tick.time < 0.07:
                self.seen = ask("S")[1], ask("B", b"inner::3;nothing")[1]

    run(groot2, asking := Asking())
    (first, xml), (statuses, boards) = ask("T"), asking.seen
    names = {
        int(node.get("_uid")): node.get("name", node.get("ID")) for node in fromstring(xml).iter() if node.get("_uid")
    }
    shown = {names[uid]: status for uid, status in struct.iter_unpack("<HB", statuses)}
    running = dict.fromkeys(("top", "inner", "steps", "nap"), RUNNING)
    assert shown == running | {"no": FAILURE, "set": SUCCESS, "never": IDLE}
    assert [one.get("_fullpath") for one in fromstring(xml).iter("BehaviorTree")] == ["", "inner::3"]
    assert msgpack.unpackb(boards) == {"inner::3": {"cups": 3}}
    ended = {names[uid]: status for uid, status in struct.iter_unpack("<HB", ask("S")[1])}
    assert (ended["no"], ended["nap"], ended["never"]) == (IDLE_FROM + FAILURE, IDLE_FROM + SUCCESS, IDLE)
    run(groot2)
    assert ask("T")[0] != first


def test_transitions_are_recorded_once_asked_for(groot2, ask):
    assert int(ask("r", b"start")[1]) > 1.7e15
    run(groot2)
    recorded = [(int.from_bytes(at, "little"), *rest) for at, *rest in struct.iter_unpack("<6sHB", ask("t")[1])]
    assert [status for _, uid, status in recorded if uid == 6] == [RUNNING, SUCCESS, IDLE]
    assert [at for at, *_ in recorded] == sorted(at for at, *_ in recorded) and ask("t")[1] == b""


def test_nothing_that_could_change_a_run_is_taken(groot2, ask):
    hook = b'{"enabled": true, "uid": 2, "mode": 1, "once": false, "desired_status": "SUCCESS", "position": 0}'
    assert [ask(kind, hook)[0] for kind in "IRU?"] == [None] * 4 and ask("D")[1] == b"[]"
    with pytest.raises(InputError, match="cannot listen for Groot2"):
        Groot2(groot2.port)


def test_the_flag(cli, tmp_path):
    (tmp_path / "tree.xml").write_text(tree("<AlwaysSuccess/>").to_xml())
    assert "Groot2 can watch at 127.0.0.1" in cli("run", "tree.xml", "--cell", "none", "--groot2", 0).err
