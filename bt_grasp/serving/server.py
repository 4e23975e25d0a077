"""Putting a server together, and taking it down."""

import os
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from bt_grasp.errors import DeviceError, InputError
from bt_grasp.executive.runner import Observer
from bt_grasp.executive.tree import build_tree, node
from bt_grasp.runlog.scenery import LatestScene
from bt_grasp.running import OpenCell
from bt_grasp.serving.api import make_app
from bt_grasp.serving.catalogue import Catalogue
from bt_grasp.serving.feed import PERIOD_S, Feed
from bt_grasp.serving.guard import Guard, is_loopback
from bt_grasp.serving.orders import Desk
from bt_grasp.serving.reports import Reports

_GRACE_S = 1
"""For the last events to reach watchers. One that does not read them is then cut off."""


def listen(host: str, port: int) -> socket.socket:
    """Port 0 is any that is free."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        why = os.strerror(number) if (number := getattr(error, "errno", None) or 0) > 0 else error
        raise InputError(f"cannot listen on {host}, port {port}: {why}; choose another --host or --port") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(
    cell: OpenCell, catalogue: Catalogue, listener: socket.socket, token: str, observers: Sequence[Observer] = ()
) -> Iterator[Desk]:
    """Requests are answered in another thread. No order runs until the desk's `work` is called."""
    feed, scene, folder = Feed(), LatestScene(), _writable(cell.log_dir or Path("logs"))
    cell.listener, desk = scene.see, Desk(cell, feed, observers)
    _warm_up(cell)
    cell.log_dir = folder
    app = Guard(make_app(desk, catalogue, feed, scene, Reports(folder)), token, is_loopback(listener.getsockname()[0]))
    # No access log: it would hold the token of each page that is opened.
    quiet = {"access_log": False, "log_level": "critical", "server_header": False, "proxy_headers": False}
    server = uvicorn.Server(uvicorn.Config(app, ws="none", lifespan="on", timeout_graceful_shutdown=_GRACE_S, **quiet))  # type: ignore[arg-type]
    thread = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    thread.start()
    while not server.started:
        thread.join(PERIOD_S / 10)
        if not thread.is_alive():
            raise DeviceError("internal_error", "the web server did not start")
    try:
        yield desk
    finally:
        feed.publish("closed", {})
        thread.join(2 * PERIOD_S)
        server.should_exit = True
        thread.join(3 * _GRACE_S)


def _writable(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryDirectory(dir=folder).cleanup()
    except OSError as error:
        raise InputError(f"cannot hold the runs' logs: {error.strerror}; choose another --log-dir", folder) from error
    return folder


def _warm_up(cell: OpenCell) -> None:
    """Load what the first order would wait for, and give the page the robot to show. Nothing moves."""
    if cell.file is not None:
        view = node("ChooseOverview", place="", viewpoint="{view}"), node("PlanView", viewpoint="{view}", path="{path}")
        steps = node("StartWorkspace"), node("PrepareRecognition"), *(view if cell.file.table.camera else ())
        with TemporaryDirectory() as scratch:
            cell.log_dir = Path(scratch)
            cell.run(build_tree(node("Sequence", *steps), "warm-up"))
