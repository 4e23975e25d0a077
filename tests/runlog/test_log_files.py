import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import document
from bt_grasp import InputError, run_tree
from bt_grasp.runlog import mcap_file
from bt_grasp.runlog.explain import explain
from bt_grasp.runlog.reader import Log, trusting_nothing
from served import browsing, drawn

FIXTURE = Path(__file__).parent.parent / "fixtures" / "format-1.mcap"


def test_a_log_of_format_1_opens_in_every_tool(cli, tmp_path):
    told = cli("explain", FIXTURE, "--json").json
    assert (told["status"], told["reason"]["code"], told["complete"]) == ("FAILURE", "not_found", True)
    assert "✗ SelectTarget" in cli("replay", FIXTURE).out
    cli("report", FIXTURE, "--out", "report.html")
    cli("export", FIXTURE, "--out", "frame")
    assert (tmp_path / "frame" / "left.png").exists()
    with browsing((tmp_path / "report.html").as_uri()) as page:
        page.wait_for_selector("#camera image")
        assert {"arm", "gripper", "structure"} <= drawn(page).keys() and "✗ SelectTarget" in page.inner_text("#tree")
    assert cli("rerun", FIXTURE, "--json").json["same"]


def test_logs_lists_and_filters_and_no_run_overwrites_another(cli, tmp_path):
    for body in ("<AlwaysSuccess/>", '<Fail code="odd" message="m"/>', "<AlwaysSuccess/>"):
        run_tree(document(body), cell="none", log_dir=tmp_path / "logs")
    (tmp_path / "logs" / "junk.mcap").write_bytes(b"junk")
    listed = cli("logs", "--json")
    assert [entry["status"] for entry in listed.json] == ["SUCCESS", "FAILURE", "SUCCESS"] and "junk.mcap" in listed.err
    assert [
        len(cli("logs", *only, "--json").json) for only in (("--code", "odd"), ("--status", "success"), ("--tree", "x"))
    ] == [1, 2, 0]


def test_the_root_cause_is_the_slip_not_the_search_that_failed_after_it(tmp_path):
    body = '<Fallback><Fail code="grasp_lost" message="slipped"/><Fail code="not_found" message="gone"/></Fallback>'
    result = run_tree(document(body), cell="none", log_dir=tmp_path)
    assert (result.reason.code, explain(Log(result.log)).cause.failure.code) == ("not_found", "grasp_lost")


def test_a_killed_run_leaves_a_readable_log(cli, tmp_path):
    (tmp_path / "t.xml").write_text(
        document('<Sequence><Sleep name="first" msec="100"/><Sleep name="long" msec="99000"/></Sequence>')
    )
    command = [sys.executable, "-m", "bt_grasp", "run", "t.xml", "--cell", "none", "--realtime"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if "first" in line)
        time.sleep(2)
        process.send_signal(signal.SIGKILL)
    told = cli("explain", *(tmp_path / "logs").iterdir(), "--json").json
    assert (told["status"], told["complete"], told["cause"]["node"]) == ("INCOMPLETE", False, "long")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_does_not_end_the_run(monkeypatch, tmp_path, capsys):
    def create(folder, label):
        return folder / "x.mcap", Path("/dev/full").open("wb")

    monkeypatch.setattr(mcap_file, "_create", create)
    assert (
        run_tree(document('<Repeat num_cycles="500"><AlwaysSuccess/></Repeat>'), cell="none", log_dir=tmp_path).status
        == "SUCCESS"
    )
    assert "x.mcap is incomplete: No space left" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("head", "cause"),
    [({"format": 2}, "upgrade it"), ({"format": 1, "tree": "t", "nodes": [7]}, "not as a bt-grasp log")],
)
def test_a_newer_or_malformed_log_is_refused(tmp_path, head, cause):
    file = mcap_file.LogFile(tmp_path, "odd")
    file.write("/run", 0, head)
    file.close()
    with pytest.raises(InputError, match=cause):
        Log(file.path)


@given(st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_a_damaged_log_is_read_as_far_as_it_goes_or_refused(tmp_path_factory, where, junk, cut):
    data, path = FIXTURE.read_bytes(), tmp_path_factory.getbasetemp() / "damaged.mcap"
    at = int(where**3 * (len(data) - 1))
    path.write_bytes(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
    try:
        with trusting_nothing(path):
            log = Log(path)
            assert explain(log).cause.failure.code in ("not_found", "log_cut_short")
    except InputError as error:
        assert error.file == path
