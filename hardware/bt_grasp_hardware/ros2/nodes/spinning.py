"""What both nodes share: taking their orders from the wire, on the thread that spins them."""

from __future__ import annotations

import threading
import time
from queue import SimpleQueue
from typing import Any, Callable

import rclpy
from rclpy.signals import SignalHandlerOptions
from wire import Wire

LAST_WORDS_S = 0.2


def spin(make: Callable[[Any, Wire, dict[str, Any]], Any], name: str, wire: Wire) -> None:
    """A message of the kind `x` calls the method `on_x`. When the wire closes, `on_end` has a moment to act."""
    messages, orders = iter(wire), SimpleQueue[Any]()
    options = next(messages)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(name)
    node.set_parameters([rclpy.Parameter("use_sim_time", value=bool(options.get("use_sim_time")))])
    handler, ended = make(node, wire, options), list[float]()

    def obey() -> None:
        while not orders.empty():
            order = orders.get()
            getattr(handler, "on_" + order["kind"])(order)
            if order["kind"] == "end":
                ended.append(time.monotonic())

    def listen() -> None:
        for message in messages:
            orders.put(message)
            wake.trigger()
        orders.put({"kind": "end"})
        wake.trigger()

    wake, executor = node.create_guard_condition(obey), rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    threading.Thread(target=listen, daemon=True).start()
    while not ended or time.monotonic() < ended[0] + LAST_WORDS_S:
        executor.spin_once(0.05)
    node.destroy_node()
    rclpy.shutdown()
