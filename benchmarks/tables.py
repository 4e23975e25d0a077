"""What is measured, at what size, and in which table. Tables that name the same runs share them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import campaigns
from pages import Headline, Part, Row, Table
from release import RELEASE
from store import Job

FIRST_SEED = 140000
"""Move it on once anything has been tuned on these seeds."""
SCALES = (0, 0.5, 1, 1.5)


def plan(first_seed: int, trial: bool = False) -> tuple[list[Table], list[Headline]]:
    """The tables, the most important first; and the README's figures. A trial has one seed to a campaign."""

    def runs(count: int, function: str, *arguments: Any, alone: bool = False) -> list[Job]:
        return [Job(function, arguments, first_seed + number, alone) for number in range(1 if trial else count)]

    def typical(count: int, script: str, campaign: str) -> list[Job]:
        return runs(count, f"{script}.run", campaign, "typical")

    def rates(label: str, jobs: list[Job], rows: Callable[..., list[Row]] = campaigns.rates) -> Part:
        return Part(label, jobs, partial(rows, label), counts_failures=True)

    def waiting(label: str, jobs: list[Job]) -> Part:
        return Part(label, jobs, partial(campaigns.waiting_shares, label))

    def script(function: str, *arguments: Any, tiny: tuple[Any, ...] = (), alone: bool = False) -> Part:
        """One that gives its rows itself. In a trial, `tiny` are its further arguments."""
        job = Job(function if "." in function else f"{function}.figures", arguments + tiny * trial, alone=alone)
        return Part(f"`{job.function}`", [job], lambda results: results[0])

    timed = partial(runs, alone=True)
    cup, exact_cup = (timed(30, "timed.run", "fetch-cup", errors, True) for errors in ("typical", "none"))
    unlogged, released = timed(15, "timed.run", "fetch-cup", "typical", False), timed(30, "release.run", "fetch-cup")
    unknown = timed(30, "timed.run", "fetch-unknown", "typical", True)
    exact_unknown = timed(15, "timed.run", "fetch-unknown", "none", True)
    harsh, rings = runs(20, "bundled.run", "fetch-cup", "harsh"), typical(4, "bins", "ring")
    speed = [
        cup_waiting := waiting("Waiting in `fetch-cup` with `typical` errors", cup),
        waiting("Waiting in `fetch-cup` with no errors", exact_cup),
        waiting("Waiting in `fetch-unknown` with `typical` errors", unknown),
        waiting("Waiting in `fetch-unknown` with no errors", exact_unknown),
        Part("Peak memory", cup + unknown, campaigns.memory),
        Part("Against the release", exact_cup + released, partial(campaigns.against_release, RELEASE)),
        script("speed", tiny=(1,), alone=True),
        Part("The cost of a log", cup[: len(unlogged)] + unlogged, campaigns.logging_cost),
        Part("A long task's log", rings, campaigns.log_growth),
    ]
    tasks = [
        fetch_cup := rates("`fetch-cup`", cup),
        rates("With `harsh` errors", harsh),
        *(rates(f"On `{cell}`", typical(10, "bundled", cell)) for cell in ("sim-fr3-depth", "sim-ur5e")),
        *(
            rates(f"With the fault `{fault}`", typical(10, "bundled", fault))
            for fault in ("obstacle-appears", "slip", "target-moved", "camera-dropout")
        ),
        rates("`fetch`: six plain mugs and cups in turn, among five scans", typical(12, "fetch", "mugs")),
        rates("`fetch`: three groceries in turn, among five scans", typical(9, "fetch", "scans")),
        tallest := rates("`fetch-unknown`, asked for the tallest thing", unknown),
        near := rates("`fetch-unknown` on 21 scans, given the position to 3 cm", typical(21, "fetch", "unknown")),
        rates("The same with one camera, on some of the scans", typical(8, "fetch", "unknown-mono")),
        take_mug := rates("`take-mug`", typical(20, "bundled", "take-mug")),
        deliver := rates("`deliver-to-person`, given rough positions", typical(15, "bundled", "deliver-to-person")),
        *(
            rates(f"`{task}`", typical(5, "bundled", task))
            for task in ("serve-drink", "clear-table", "learn-object", "calibrate-hand-eye")
        ),
    ]
    perception = [
        totes := script("recognition", "totes", "held-out", tiny=(1,)),
        osd := script("segmentation", "held-out", tiny=(1,)),
        *(script("recognition", name, "all", tiny=(1,)) for name in ("ycb", "linemod")),
        *map(script, ("modelling", "stereo", "unknown.temple", "photometric", "registration")),
        script("contours", first_seed, tiny=(1, 2)),
        script("hand_eye", tiny=(5,)),
    ]
    service = [
        *(
            rates(f"`{task}`", typical(15, "service", task))
            for task in ("set-table", "stack", "put-away", "pour-drink")
        ),
        rates("`fetch-from-fridge` with the door", typical(15, "service", "fridge-door")),
        rates("The door alone, its hinge given 15 mm wrong", typical(10, "service", "wrong-hinge")),
    ]
    cupboards = [
        fridge := rates("`fridge`", typical(20, "cupboards", "fridge")),
        rates("`shelf`", typical(15, "cupboards", "shelf")),
        hidden := rates("`fridge-hidden`", typical(10, "cupboards", "fridge-hidden")),
        rates("Six groceries on the shelf", typical(10, "cupboards", "groceries-shelf")),
        groceries := rates("Six groceries in the fridge", typical(10, "cupboards", "groceries-fridge")),
    ]
    robots = [
        rates("xArm6 with its gripper", typical(10, "robots", "xarm6")),
        rates("UR5e and 2F-85, from two files", typical(10, "robots", "ur5e")),
        rates("Kinova Gen3 with a 2F-85", typical(10, "robots", "kinova")),
        rates("SO-101", typical(10, "robots", "so101")),
    ]
    heaps = [
        ring := rates("Heaps of eight rings", rings, campaigns.clearing),
        rates("The same by depth alone", typical(2, "bins", "ring-depth"), campaigns.clearing),
        rates("Heaps of eight boots, from a mesh alone", typical(2, "bins", "boot"), campaigns.clearing),
        rates("Five of VGN's objects, packed", typical(8, "vgn", "packed"), campaigns.clearing),
        rates("Five of VGN's objects, piled", typical(8, "vgn", "pile"), campaigns.clearing),
    ]
    access = [
        sweeps := script("visibility", tiny=(100, 1)),
        script("solvable", first_seed, 1 if trial else 10),
        script("unknown", first_seed, tiny=(1,)),
        script("meshing", tiny=(1,)),
        Part("A frame of `take-mug`", take_mug.jobs, campaigns.frame_times),
    ]
    sizes = {scale: {0: exact_cup, 1: harsh}.get(scale) or runs(10, "errors.scaled", scale) for scale in SCALES}
    sweep = [rates(f"{scale:g} times `harsh`", jobs) for scale, jobs in sizes.items()]
    serving = script("serving", first_seed, tiny=(1, 1, 4), alone=True)
    executive = [
        script("executive", alone=True),
        *map(script, ("speed.scaling", "run_logs", "refusals")),
        Part("`explain`", runs(9, "errors.gross"), campaigns.named_causes),
        script("fuzz", tiny=(2,)),
    ]
    drivers = [
        rates("The Franka driver, against franky-sim", timed(3, "franka.run")),
        rates("ROS 2, at a real cell's speed", timed(3, "ros.run")),
    ]
    tables = [
        Table("speed", 40, speed),
        Table("planner", 10, [script("planner", tiny=(100,), alone=True)]),
        Table("tasks", 30, tasks),
        Table("perception", 10, perception),
        Table("service", 20, service),
        Table("cupboards", 25, cupboards),
        Table("robots", 5, robots),
        Table("heaps", 12, heaps),
        Table("access", 5, access),
        Table("serving", 10, [serving]),
        Table("errors", 3, sweep, partial(campaigns.drawing, SCALES)),
        Table("weights", 1, [script("contours.weights", first_seed, tiny=(3,))]),
        Table("executive", 6, executive),
        Table("drivers", 6, drivers),
    ]
    headlines = [
        Headline("`fetch-cup`, given the cup's model", fetch_cup),
        Headline("The share of that task's time spent waiting for the computer", cup_waiting, "figure"),
        Headline("`fetch-unknown`, asked for the tallest thing", tallest),
        Headline("`fetch-unknown` on scans of real things, given the position to 3 cm", near),
        Headline("`take-mug` from a person, given the mug's model", take_mug),
        Headline("`deliver-to-person`, given the rough positions of the thing and the person", deliver),
        Headline("`fetch-from-fridge`, given the can's model and the fridge's shape", fridge),
        Headline("The same with the can hidden", hidden),
        Headline("The same among six real groceries, where the hand often has no room", groceries),
        *(Headline(part.label, part) for part in service[:5]),
        Headline("`pick-from-bin`, given the part's model: whole heaps of eight rings", ring, "clean scenes"),
        *(Headline(f"A fetch by a cell made from the URDF alone: {part.label}", part) for part in robots),
        Headline("Held-out real frames: boxes in packed totes placed within 10 mm", totes, "figure"),
        Headline("Held-out real frames: unknown things on crowded tables told apart", osd, "figure"),
        Headline("Blocked sweeps that the visibility test calls free", sweeps, "figure"),
        Headline("From an order to a served robot's first motion", serving, "figure"),
    ]
    return tables, headlines
