import csv
import signal
import subprocess
import sys

import pytest

from bench import document
from bt_grasp.cli.campaign import wilson_interval

SKILLS = """
import os, pathlib, time
from bt_grasp import Input, Skill, SkillFailure

class Work(Skill):
    folder = Input(pathlib.Path)

    def run(self):
        with (self.folder / "started").open("a") as file:
            file.write("x")
        while (self.folder / "hold").exists() and len((self.folder / "started").read_text()) > 2:
            time.sleep(0.05)
        for name in ("die", "fail"):
            try:
                (self.folder / name).unlink()
            except FileNotFoundError:
                continue
            if name == "die":
                os._exit(1)
            raise SkillFailure("odd", "=1+1")
"""


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "work.py").write_text(SKILLS)
    (tmp_path / "t.xml").write_text(document(f'<Work folder="{tmp_path}"/>'))
    return "eval", "t.xml", "--skills", "work.py", "--cell", "none", "--seeds", "3-6"


def test_the_interval():
    assert wilson_interval(18, 20) == pytest.approx((0.699, 0.972), abs=1e-3)


def test_a_dead_worker_costs_no_run_and_failures_are_grouped(cli, campaign, tmp_path):
    for name in ("die", "fail"):
        (tmp_path / name).touch()
    summary = cli(*campaign, "--jobs", 2, "--csv", "runs.csv", "--json").json
    assert (summary["runs"], summary["clean"], [run["seed"] for run in summary["results"]]) == (4, 3, [3, 4, 5, 6])
    assert list(summary["failures"]) == ["odd"] and "Work" in summary["skill_s"]
    assert "'=1+1" in [row["message"] for row in csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())]


def test_an_interrupted_campaign_resumes(cli, campaign, tmp_path):
    (tmp_path / "hold").touch()
    as_a_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", sys.executable, "-m", "bt_grasp", *campaign]
    with subprocess.Popen(as_a_background_job, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if line.startswith("2 of 4"))
        first.send_signal(signal.SIGINT)
        assert first.wait(60) == 130
    for name in ("hold", "started"):
        (tmp_path / name).unlink(missing_ok=name == "hold")
    assert cli(*campaign, "--json").json["clean"] == 4
    assert (tmp_path / "started").read_text() == "xx" and not list((tmp_path / "logs").glob("*.jsonl"))


def test_on_a_dask_cluster_whose_worker_dies(cli, campaign, tmp_path):
    from distributed import LocalCluster

    (tmp_path / "die").touch()
    loopback = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, worker_dashboard_address="127.0.0.1:0", **loopback) as cluster:
        summary = cli(*campaign, "--scheduler", cluster.scheduler_address, "--json").json
    assert (summary["runs"], summary["clean"], (tmp_path / "die").exists()) == (4, 4, False)
