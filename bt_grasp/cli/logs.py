"""The commands that read run logs."""

import json as json_format
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from bt_grasp.cli import options
from bt_grasp.cli.output import TASK_FAILED, note, say, say_json, say_table, stdout_reserved
from bt_grasp.errors import InputError
from bt_grasp.files import write_file

LogPath = Annotated[Path, Argument(metavar="LOG", help="A run's log.")]


def logs(
    log_dir: options.LogDir = Path("logs"),
    tree: Annotated[str | None, Option(help="Only runs of this tree.")] = None,
    status: Annotated[str | None, Option(help="Only success, failure or incomplete.")] = None,
    code: Annotated[str | None, Option(help="Only runs that ended with this failure code.")] = None,
    last: Annotated[int | None, Option(min=1, metavar="N", help="Only the newest N that match.")] = None,
    json: options.Json = False,
) -> None:
    """List runs, the newest last.

    Example: bt-grasp logs --status failure --last 5
    """
    from bt_grasp.runlog.reader import Log

    if status and status.upper() not in ("SUCCESS", "FAILURE", "INCOMPLETE"):
        raise InputError(f"--status is success, failure or incomplete, not '{status}'")
    found: list[dict[str, Any]] = []
    for path in sorted(
        log_dir.glob("*.mcap"), key=lambda path: (path.stem[:15], path.stat().st_mtime_ns), reverse=True
    ):
        try:
            log = Log(path)
        except InputError as error:
            note(f"warning: {error}")
            continue
        ended = log.reason.code if log.reason else None
        if tree in (None, log.tree) and (status or log.status).upper() == log.status and code in (None, ended):
            entry = {"log": str(path), "began": log.began.isoformat(timespec="seconds"), "tree": log.tree}
            found.insert(0, entry | {"seed": log.about.get("seed"), "status": log.status, "code": ended})
            if len(found) == last:
                break
    if json:
        return say_json(found)
    say_table([(e["log"], f"seed {e['seed']}", e["status"], e["code"] or "") for e in found])
    if not found:
        say(f"no such runs in {log_dir}")


def explain(path: LogPath, json: options.Json = False) -> None:
    """Say why a run failed: the root cause, each attempt, where the time went, and what to try.

    Example: bt-grasp explain logs/RUN.mcap
    """
    from bt_grasp.runlog.explain import explain as work_out
    from bt_grasp.runlog.reader import Log, trusting_nothing

    with trusting_nothing(path):
        found = work_out(log := Log(path))
    cause, slowest = found.cause, sorted(found.seconds.items(), key=lambda entry: -entry[1][2])
    if json:
        attempts = [
            vars(attempt) | {"failure": attempt.failure and attempt.failure.to_json()} for attempt in found.attempts
        ]
        head = {"status": log.status, "reason": log.reason and log.reason.to_json(), "complete": log.complete}
        why = {
            "cause": cause and cause.to_json(),
            "advice": found.advice,
            "blockers": found.blockers,
            "attempts": attempts,
            "errors": [vars(error) for error in found.errors],
            "mount": found.mount or None,
        }
        seconds = {name: dict(zip(("runs", "cell_s", "wall_s"), values, strict=True)) for name, values in slowest}
        return say_json(
            head | why | {"failures": [incident.to_json() for incident in found.incidents], "seconds": seconds}
        )
    say(f"{log.tree}, seed {log.about.get('seed')}: {log.status}" + (f" with {log.reason.code}" if log.reason else ""))
    if cause:
        lead = "It got over" if log.status == "SUCCESS" else "Root cause"
        say(f"\n{lead}: {cause.failure.code}, at {cause.time:.1f} s (tick {cause.tick})")
        say(f"  {cause.failure.message}\n  in {cause.path}")
        if cause.failure.code in ("no_access", "no_path") and found.blockers:
            say(
                "  most in the way: "
                + ", ".join(f"{name} ({count} tests)" for name, count in found.blockers.most_common(3))
            )
        if found.advice:
            say(f"What to try: {found.advice}")
    if log.result and (truth := log.result.get("truth")):
        say(f"\nThe simulator's judge: {json_format.dumps(truth, ensure_ascii=False)}")
    if found.errors:
        say("\nThe cell's errors, as this run measured them")
        say_table([("too large" if e.excess > 1 else "ok", e.message) for e in found.errors], indent="  ")
    if found.mount:
        say("\nFor the cell file, from this run's views; calibrate-hand-eye measures it more finely")
        for line in found.mount.splitlines():
            say(f"  {line}")
    if found.attempts:
        say("\nAttempts")
        rows = [
            (f"{a.began:.1f}-{a.ended:.1f} s", a.status, a.failure.message if a.failure else "") for a in found.attempts
        ]
        say_table(rows, indent="  ")
    if found.incidents:
        say("\nLeaves that failed, each with its first reason")
        say_table(
            [(f"{i.time:.1f} s", f"{i.count}x", i.failure.node, i.failure.message) for i in found.incidents],
            indent="  ",
        )
    say("\nWhere the time went")
    times = [(name, runs, f"{cell_s:.1f}", f"{wall_s:.1f}") for name, (runs, cell_s, wall_s) in slowest[:8]]
    say_table([("skill", "runs", "cell s", "real s"), *times], indent="  ")


def report(
    path: LogPath,
    out: Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="By default beside the log.")] = None,
    json: options.Json = False,
) -> None:
    """Write a run as one HTML file, whose slider drives the tree, the camera, the robot in 3-D and the plots.

    Example: bt-grasp report logs/RUN.mcap --out run.html
    """
    from bt_grasp.runlog.reader import Log, trusting_nothing
    from bt_grasp.runlog.report import report_html

    if (out := out or path.with_suffix(".html")).suffix == ".mcap" or out.resolve() == path.resolve():
        raise InputError("is a log's name; give the report another with --out", out)
    with trusting_nothing(path):
        write_file(out, report_html(Log(path)))
    say_json({"report": str(out)}) if json else say(f"wrote {out}")


def rerun(
    path: LogPath,
    setting: Annotated[list[str] | None, Option(metavar="GROUP.KEY=VALUE", help="Change one of the settings.")] = None,
    node: Annotated[
        str | None, Option(metavar="NAME", help="Rerun only this skill, on the inputs that it had.")
    ] = None,
    tick: Annotated[int | None, Option(min=1, help="With --node: its last run up to this tick.")] = None,
    objects: options.Objects = None,
    skills: options.Skills = None,
    json: options.Json = False,
) -> None:
    """Feed a run's sensor data through today's code, and show the first decision that differs; the exit code is then 1.

    Example: bt-grasp rerun logs/20260101-120000-fetch-cup.mcap --setting access.clearance_m=0.002
    """
    from bt_grasp.runlog.reader import Log, trusting_nothing
    from bt_grasp.runlog.rerun import rerun as run_again

    changed: dict[str, Any] = {}
    for name, text in options.pairs(setting, "--setting").items():
        changed[name] = text.strip("[]").split(",") if "," in text else text
    with stdout_reserved(json), trusting_nothing(path):
        result = run_again(log := Log(path), changed, node, tick, objects, skills or (), note)
    where = result.recorded and log.progress().nodes[result.recorded.index].path
    difference = None
    if result.difference and result.recorded:
        difference = {
            "tick": result.recorded.tick,
            "node": where,
            "recorded": result.difference[0],
            "now": result.difference[1],
        }
    if json:
        outputs = {"outputs": result.now and result.now.outputs} if node else {}
        say_json({"same": not difference, "decisions": result.compared, "first_difference": difference} | outputs)
    elif difference:
        say(f"decision {result.compared} of {result.total} differs, at tick {difference['tick']} in {where}")
        say_table([(key, difference[key]) for key in ("recorded", "now")], indent="  ")
    else:
        say(f"{where}: {result.now}, as recorded" if node else f"all {result.total} decisions are the same")
    raise Exit(TASK_FAILED if difference else 0)


def export(
    path: LogPath,
    out: Annotated[Path, Option("--out", "-o", metavar="DIR", help="A new folder.")],
    tick: Annotated[int | None, Option(min=1, help="The last view up to this tick; by default the run's last.")] = None,
    json: options.Json = False,
) -> None:
    """Save a logged view as a frame folder, for recognize, access or a regression test.

    Example: bt-grasp export logs/20260101-120000-fetch-cup.mcap --tick 300 --out tests/frames/missed-cup
    """
    from bt_grasp import planning
    from bt_grasp.perception.scene.frame_files import write_frame
    from bt_grasp.runlog.playback import shots
    from bt_grasp.runlog.reader import Log, trusting_nothing
    from bt_grasp.runlog.rerun import logged_cell

    with trusting_nothing(path):
        log, chosen = Log(path), None
        until = max((moment.time for moment in log.moments() if moment.tick <= (tick or moment.tick)), default=0.0)
        for shot in shots(log):
            # The small frames that watch a motion are no use for recognition.
            if shot.time <= until and (chosen is None or shot.intrinsics.width >= chosen.intrinsics.width):
                chosen = shot
        if chosen is None:
            raise InputError("holds no frame" + (f" up to tick {tick}" if tick else ""), path)
        states = (
            message for number, (_, _, message) in enumerate(log.messages("/devices/state")) if number == chosen.sample
        )
        cell, joints = logged_cell(log), next(states, dict[str, Any]())["joints"]
        if (camera := cell.table.camera) and camera.mount == "world":
            T_world_camera = camera.T_believed
        else:
            T_world_camera = planning.gripper_pose(cell.robot, joints) @ cell.robot.T_gripper_camera
        write_frame(out, replace(chosen.frame(), T_world_camera=T_world_camera))
    say_json({"frame": str(out), "time": chosen.time}) if json else say(f"wrote {out}: the view at {chosen.time:.1f} s")


def foxglove_layout(
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="Where to write it.")] = Path(
        "bt-grasp-layout.json"
    ),
    json: options.Json = False,
) -> None:
    """Write a layout to import into Foxglove: the robot in its workspace, the camera, plots and failures.

    Example: bt-grasp foxglove-layout --out layout.json
    """
    from importlib.resources import files

    if out.suffix.lower() != ".json":
        raise InputError("must end in .json for Foxglove to import it", out)
    write_file(out, files("bt_grasp.runlog").joinpath("foxglove-layout.json").read_bytes())
    say_json({"layout": str(out)}) if json else say(f"wrote {out}")


COMMANDS = (logs, explain, report, rerun, export, foxglove_layout)
