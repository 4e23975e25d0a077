"""Plain py_trees behaviours, and whole trees of them, as leaves."""

import threading

import py_trees
from py_trees.behaviour import Behaviour
from py_trees.blackboard import Blackboard
from py_trees.common import Access, Status

from bench import run, tree
from bt_grasp import Skill


class FirstVisit(Behaviour):
    def update(self):
        board = self.attach_blackboard_client()
        board.register_key("visited", Access.WRITE)
        visited, board.visited = board.exists("visited"), True
        return Status.FAILURE if visited else Status.SUCCESS


def test_the_blackboard_belongs_to_the_run():
    both = threading.Barrier(2, timeout=30)

    class Meet(Skill):
        def run(self):
            both.wait()
            assert Blackboard.get("visited") and Blackboard.get("given") == 3

    visit, results = (
        tree("<Sequence><FirstVisit/><Meet/><Inverter><FirstVisit/></Inverter></Sequence>", FirstVisit, Meet),
        [],
    )
    Blackboard.set("given", 3)
    try:
        threads = [threading.Thread(target=lambda: results.append(run(visit).status)) for _ in range(2)]
        for step in ("start", "join"):
            for thread in threads:
                getattr(thread, step)()
        assert results == ["SUCCESS"] * 2 and not Blackboard.exists("visited")
    finally:
        Blackboard.unset("given")


def test_a_composite_is_set_up_halted_and_shut_down_whole():
    calls = []

    class Waits(py_trees.behaviours.Running):
        def setup(self, cell):
            calls.append("setup")

        def terminate(self, new_status):
            calls.append(new_status.name)

        def shutdown(self):
            calls.append("shutdown")

    class Patrol(py_trees.composites.Sequence):
        def __init__(self, name):
            super().__init__(name, True, [FirstVisit("visit"), py_trees.decorators.Inverter("not", Waits("wait"))])

    assert run(tree('<Timeout msec="100"><Patrol/></Timeout>', Patrol)).reason.code == "timeout"
    assert calls == ["setup", "INVALID", "shutdown"]


SKILLS = """
import py_trees

def patrol(laps: int) -> py_trees.behaviour.Behaviour:
    walk = py_trees.behaviours.TickCounter("walk", laps, py_trees.common.Status.SUCCESS)
    door = py_trees.composites.Selector("enter", False, [py_trees.behaviours.Failure("open the door")])
    return py_trees.composites.Sequence("round", True, [walk, door])
"""


def test_a_function_builds_a_tree_whose_rows_are_shown(cli, tmp_path):
    (tmp_path / "mine.py").write_text(SKILLS)
    (tmp_path / "t.xml").write_text('<root BTCPP_format="4"><BehaviorTree><patrol laps="2"/></BehaviorTree></root>')
    said = cli("run", "t.xml", "--cell", "none", "--skills", "mine.py", code=1)
    lines = [" ".join(line.split()[2:]) for line in (said.out + said.err).splitlines()]
    assert {"SUCCESS walk", "FAILURE open the door"} <= set(lines), lines
    assert "failed at patrol: open the door" in said.out


def test_a_built_tree_goes_by_its_name():
    class Bare(py_trees.behaviours.Success):
        def setup(self):
            self.ready = True

    root = py_trees.composites.Sequence("Patrol", True, [leaf := Bare("walk")])
    assert run(tree("<Patrol/>", root)).status == "SUCCESS" and leaf.ready
