"""Subscribing to a topic whose publishers are not known beforehand."""

from __future__ import annotations

from typing import Any


def suited_qos(node: Any, topic: str, depth: int) -> Any:
    """The most that all of its publishers offer, so that each is heard."""
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    offers, qos = [info.qos_profile for info in node.get_publishers_info_by_topic(topic)], QoSProfile(depth=depth)
    if not all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers):
        qos.reliability = ReliabilityPolicy.BEST_EFFORT
    if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    return qos
