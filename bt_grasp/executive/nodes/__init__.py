"""The built-in nodes."""

from bt_grasp.executive.node import Node
from bt_grasp.executive.nodes import actions, branches, decorators, loops, nav2, parallel, people, sequences

BUILT_IN: tuple[type[Node], ...] = tuple(
    node
    for module in (sequences, branches, parallel, decorators, loops, nav2, actions, people)
    for node in module.NODES
)
