"""What the commands take from the extra `serve`."""

from collections.abc import Iterator
from contextlib import contextmanager

from bt_grasp.cli.output import note
from bt_grasp.errors import InputError
from bt_grasp.executive.runner import Observer


@contextmanager
def needing_the_extra(what: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"{what} needs {error.name}; in bt-grasp's folder, run: pip install '.[serve]'") from error


@contextmanager
def groot2_observers(port: int | None) -> Iterator[list[Observer]]:
    if port is None:
        yield []
        return
    with needing_the_extra("--groot2"):
        from bt_grasp.serving.groot2 import Groot2

    with Groot2(port) as groot2:
        note(f"Groot2 can watch at 127.0.0.1, port {groot2.port}")
        yield [groot2]
