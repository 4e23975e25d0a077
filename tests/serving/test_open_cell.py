"""Many runs on one simulated cell: what it remembers, and how it goes on after a stop or a fault."""

from itertools import pairwise
from unittest.mock import MagicMock

import pytest

from bench import document
from bt_grasp import OpenCell, Supervisor
from bt_grasp.cell.file import CellFile
from bt_grasp.errors import DeviceError, InputError
from bt_grasp.executive.runner import Observer
from bt_grasp.runlog.reader import Log
from served import served


@pytest.fixture
def scene(tmp_path):
    (path := tmp_path / "scene.toml").write_text('[[object]]\nname = "cup"\nposition = [0.5, -0.1]\n')
    return path


class Stopping(Observer):
    """Some time into the first node of a name."""

    def __init__(self, name, after_s):
        self.supervisor, self.name, self.after_s, self.due = Supervisor(), name, after_s, None

    def on_start(self, nodes):
        self.nodes = nodes

    def on_tick(self, tick):
        if self.due is None and any(self.nodes[index].name == self.name for index, *_ in tick.changes):
            self.due = tick.time + self.after_s
        if self.due is not None and tick.time >= self.due and self.supervisor.state == "running":
            self.supervisor.stop()


def test_what_is_remembered_is_checked_by_a_look_and_is_in_the_log(scene, tmp_path, cli):
    with OpenCell("sim-fr3-depth", scene=scene, log_dir=tmp_path) as cell:
        looks = [cell.run("look-at", {"object": "cup"})]
        cell._connection.devices["arm"]._data.qpos[-7:-5] = 0.2, -0.57  # Someone takes the cup off the table.
        looks += [cell.run("which-objects"), cell.run("which-objects", {"place": "aside"})]
    assert [look.blackboard["names"] for look in looks[1:]] == [[], ["cup"]]
    logs = [Log(look.log) for look in looks]
    assert [thing["name"] for thing in logs[1].about["remembered"]["objects"]] == ["cup"]
    assert cli("rerun", looks[1].log, "--json").json["same"]
    times = [[state["now"] for _, _, state in log.messages("/devices/state")] for log in logs]
    assert all(earlier[-1] <= later[0] for earlier, later in pairwise(times))


def test_after_a_stop_while_letting_go_the_next_run_first_puts_the_load_back(scene):
    with OpenCell("sim-fr3-depth", scene=scene, log_dir=None) as cell:
        stopping = Stopping("ReleaseObject", 0.1)
        stopped = cell.run("fetch-cup", supervisor=stopping.supervisor, observers=[stopping])
        assert "the cup is still in the gripper" in stopped.reason.message and cell.fault is None
        result = cell.run("fetch-cup")
    assert result.is_clean("cup"), result


def test_a_cell_with_a_fixed_camera_goes_on_after_a_stop_with_a_load():
    with OpenCell("sim-bin", scene="bin", wanted=["ring"], log_dir=None) as cell:
        stopping = Stopping("lift it out", 0.5)
        stopped = cell.run("pick-from-bin", supervisor=stopping.supervisor, observers=[stopping])
        result = cell.run("pick-from-bin", {"count": 1})
    assert "still in the gripper" in stopped.reason.message and result.truth["delivered"] == ["ring"], result


def test_after_a_fault_a_server_takes_no_work_until_it_is_reset(scene, tmp_path):
    with served(tmp_path, "--cell", "sim-fr3-depth", "--scene", scene, "--fault", "estop") as server:
        for wrong in ({"object": "cop"}, {"object": "cup", "destination": "moon"}):
            assert server.refusal("POST", "/runs", {"tree": "fetch", "inputs": wrong}) == (422, "bad_input")
        elsewhere = {"tree": "calibrate-hand-eye", "inputs": {"out": "../cell.toml"}}
        assert "is a path" in server.ask("POST", "/runs", elsewhere)[1]["error"]["message"]
        first, second = server.order("fetch-cup"), server.order("return-home")
        assert server.when(first, "state", "fault")["result"]["reason"]["code"] == "emergency_stop"
        assert server.result(second)["robot_s"] == 0 and server.get("/cell")["state"] == "fault"
        assert server.refusal("POST", "/runs", {"tree": "return-home"}) == (409, "needs_reset")
        assert server.post("/reset") | {"cell": ""} == {
            "cell": "",
            "state": "idle",
            "fault": None,
            "running": None,
            "queue": [],
        }
        result = server.result(server.order("return-home"))
        assert (result["status"], result["truth"]["dropped"], result["truth"]["collisions"]) == ("SUCCESS", [], 0)


def test_an_emergency_stop_between_runs_is_a_fault_too(scene):
    with OpenCell(scene=scene, log_dir=None) as cell:
        cell._connection.devices["arm"]._device.emergency = True
        cell.notice_faults()
        with pytest.raises(DeviceError, match="needs a reset"):
            cell.run("return-home")
        cell.reset()
        assert cell.run(document("<AlwaysSuccess/>")).status == "SUCCESS"
    with pytest.raises(InputError, match="has been closed"):
        cell.run("return-home")


def test_a_real_cell_is_confirmed_once_and_before_it_is_connected(monkeypatch, cell, cli, scene):
    assert "not confirmed" in cli("serve", "--cell", "franka-fr3", "--port", 0, code=2).err
    simulate, confirm = CellFile.connect, MagicMock(return_value=True)
    monkeypatch.setattr(CellFile, "connect", lambda _, request: confirm.called and simulate(cell, request))
    with OpenCell("franka-fr3", scene=scene, log_dir=None, confirm=confirm) as opened:
        assert [opened.run(document("<AlwaysSuccess/>")).status for _ in range(2)] == ["SUCCESS"] * 2
    assert confirm.call_count == 1
