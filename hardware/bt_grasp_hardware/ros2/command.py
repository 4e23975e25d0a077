"""`bt-grasp serve-ros`."""

import shlex
import signal
import threading
from typing import Annotated

from typer import Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.output import note, say_json, say_table


def serve_ros(
    cell: Annotated[str, Option(metavar="NAME|FILE", help="A simulated cell.")] = DEFAULT_CELL,
    scene: options.Scene = None,
    seed: options.Seed = 0,
    objects: options.Objects = None,
    faults: options.Faults = None,
    python: Annotated[str | None, Option(metavar="COMMAND", help="The Python that has rclpy.")] = None,
    network: Annotated[
        bool, Option("--network", help="Let other machines find it; else it keeps to loopback.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Serve a simulated cell as a ROS 2 robot until Ctrl-C, and then print the judge's verdict.

    Example: bt-grasp serve-ros --seed 3 &  bt-grasp run fetch-cup --cell ros2-sim-fr3
    """
    from bt_grasp.devices import Request
    from bt_grasp.objects.library import Library
    from bt_grasp_hardware.ros2.serving import serve

    stop, request = threading.Event(), Request(Library.open(objects, note), scene, seed, faults=tuple(faults or ()))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    truth = serve(cell, request, shlex.split(python) if python else None, network, stop, lambda: note("serving"))
    if json:
        say_json({"truth": truth})
    else:
        say_table(list((truth or {}).items()))
