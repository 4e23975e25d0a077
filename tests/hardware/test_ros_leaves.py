import time

import pytest

from bt_grasp import load_tree, run_tree
from bt_grasp.executive.runner import Observer
from bt_grasp.runlog.reader import Log
from bt_grasp.runlog.rerun import rerun

pytestmark = pytest.mark.realtime


def act(how, more=""):
    goal = f"command: {{position: {how}, max_effort: 4}}"
    return f'<CallRosAction action="/act" type="control_msgs/action/GripperCommand" goal="{goal}" {more}/>'


def run(body, log_dir=None, **options):
    tree = load_tree(f'<root BTCPP_format="4"><BehaviorTree ID="t">{body}</BehaviorTree></root>')
    return run_tree(tree, cell="none", log_dir=log_dir, **options)


def test_each_leaf_reaches_its_peer_and_a_rerun_reaches_none(ros_services, tmp_path):
    body = act(0, 'field="effort" result="{effort}"')
    body += '<CallRosService service="/set" type="sensor_msgs/SetCameraInfo" result="{set}"'
    body += ' request="camera_info: {width: 3, k: [0, 0, 0, 0, 7, 0, 0, 0, 1]}"/>'
    body += '<PublishRosMessage topic="/in" type="sensor_msgs/msg/JointState" message="name: [a], position: [2]"/>'
    body += (
        '<WaitForRosMessage topic="/battery" type="sensor_msgs/msg/BatteryState" field="percentage" result="{charge}"/>'
    )
    result = run(f"<Sequence>{body}</Sequence>", tmp_path)
    assert [result.blackboard.get(key) for key in ("effort", "set", "charge")] == [
        8,
        {"success": True, "status_message": "7.0"},
        0.5,
    ], result.reason
    comparison, end = rerun(Log(result.log), {}), time.monotonic() + 10
    while "a 2.0" not in ros_services.heard() and time.monotonic() < end:
        time.sleep(0.05)
    assert (comparison.compared, comparison.difference, ros_services.heard()) == (4, None, ["goal 0.0", "a 2.0"])


def test_each_way_of_failing_has_its_code(ros_services):
    for body, code, words in (
        (act(1), "aborted", "was aborted"),
        (act(2), "rejected", "was rejected"),
        (act(0, 'find_within="1"').replace("/act", "/nobody", 1), "no_peer", "not found in 1 s"),
        ('<CallRosService service="/set" type="sensor_msgs/srv/SetCameraInfo"/>', "aborted", "/set failed"),
        ('<WaitForRosMessage topic="/silent" type="sensor_msgs/BatteryState" timeout="0.3"/>', "timeout", "/silent"),
        (act("high"), "bad_input", "'command.position' needs double, not 'high'"),
        (act(0).replace("max_effort", "effort"), "bad_input", "no field 'command.effort'; choose from position"),
        (act("["), "bad_input", "not YAML"),
        (act(0).replace("control_msgs", "os"), "bad_input", "is not installed"),
        (act(0).replace("/act", "no spaces", 1), "bad_input", "no spaces"),
    ):
        reason = run(body).reason
        assert (reason.code, words in reason.message) == (code, True), reason
    assert ros_services.heard() == ["goal 1.0"]


def test_a_halt_cancels_the_goal_and_a_server_that_will_not_stop_is_a_fault(ros_services):
    assert run(act(0)).status == "SUCCESS"
    assert run(f'<Timeout msec="1500">{act(3)}</Timeout>').reason.code == "timeout"
    assert ros_services.heard()[1:] == ["goal 3.0", "cancelled"]
    result = run(f"<Fallback>{act(4, 'timeout=' + repr('0.5'))}<AlwaysSuccess/></Fallback>")
    assert (result.state, result.reason.code) == ("fault", "not_cancelled")


def test_a_server_that_dies_with_the_goal_fails_the_leaf(ros_services):
    class Killer(Observer):
        def on_tick(self, tick):
            if ros_services.heard():
                ros_services.kill()

    reason = run(act(3, 'timeout="90"'), observers=[Killer()]).reason
    assert (reason.code, "has gone" in reason.message) == ("no_peer", True)
