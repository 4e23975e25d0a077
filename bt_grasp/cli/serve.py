"""`bt-grasp serve`."""

import secrets
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from typer import Option

from bt_grasp.cell.lookup import DEFAULT_CELL
from bt_grasp.cli import options
from bt_grasp.cli.extras import groot2_observers, needing_the_extra
from bt_grasp.cli.output import note, say, say_json, stdout_reserved
from bt_grasp.cli.run import confirm, on_signals


def serve(
    cell: Annotated[str, Option(metavar="NAME|FILE", help="The cell to hold.")] = DEFAULT_CELL,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = options.DEFAULT_PORT,
    host: Annotated[str, Option(help="The address to listen on. Nothing is encrypted.")] = "127.0.0.1",
    scene: options.Scene = None,
    seed: options.Seed = 0,
    inputs: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Fill this input where an order leaves it out.")
    ] = None,
    objects: options.Objects = None,
    faults: options.Faults = None,
    errors: options.Errors = "none",
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    log_dir: options.LogDir = Path("logs"),
    realtime: options.Realtime = False,
    viewer: options.Viewer = False,
    groot2: options.Groot2 = None,
    yes: options.Yes = False,
    json: options.Json = False,
) -> None:
    """Hold a cell, run named trees from a queue, and show the robot on a live page. Ctrl-C stops it, and the robot.

    Every request needs the token: BT_GRASP_TOKEN, or else one that is made and printed.

    Example: bt-grasp serve --scene fridge --realtime
    """
    from bt_grasp.running import OpenCell
    from bt_grasp.serving.catalogue import Catalogue
    from bt_grasp.serving.client import token_from_environment

    with needing_the_extra("serve"):
        from bt_grasp.serving.guard import is_loopback
        from bt_grasp.serving.server import address_of, listen, serving

    defaults, given = options.pairs(inputs, "--set"), token_from_environment()
    token = given or secrets.token_urlsafe(24)
    with ExitStack() as stack:
        with stdout_reserved(json):
            listener = stack.enter_context(listen(host, port))
            observers = stack.enter_context(groot2_observers(groot2))
            opened = OpenCell(
                cell, scene=scene, seed=seed, objects=objects, faults=faults or (), errors=errors, log_dir=log_dir,
                realtime=realtime, viewer=viewer, wanted=defaults.values(), progress=note,
                confirm=(lambda question: True) if yes else confirm,
            )  # fmt: skip
            catalogue = Catalogue(stack.enter_context(opened), skills or (), tree_path or (), defaults)
            desk = stack.enter_context(serving(opened, catalogue, listener, token, observers))
        stack.enter_context(on_signals(desk.close))
        if not is_loopback(listener.getsockname()[0]):
            note("warning: other machines can reach this server, and its token crosses the network unencrypted")
        url = address_of(listener)
        if json:
            say_json({"url": url, "token": None if given else token})
        else:
            say(f"serving the cell {opened.name} at {url}")
            say("token: as in BT_GRASP_TOKEN" if given else f"token: {token}")
            say(f"page: {url}/?token={'TOKEN' if given else quote(token)}")
        with stdout_reserved(json):
            desk.work()
