"""A run's tree, folded to fit a terminal."""

from collections.abc import Callable, Iterator

from rich.text import Text

from bt_grasp.cli.output import harmless
from bt_grasp.runlog.progress import NodeState, Progress

MARKS = {
    "IDLE": ("·", "dim"),
    "RUNNING": ("▶", "bold yellow"),
    "SUCCESS": ("✓", "green"),
    "FAILURE": ("✗", "red"),
    "SKIPPED": ("-", "dim"),
    "HALTED": ("■", "magenta"),
}
_REASON_LINES = 2
"""Most reasons fit on two."""
_PURPOSES = {
    "Sequence": "each in turn",
    "Fallback": "the first that works",
    "TryCatch": "each in turn; the last only after a failure",
    "Parallel": "at the same time",
    "ForceSuccess": "if possible",
    "RetryOn": "again after a failure",
    "RetryUntilSuccessful": "until it works",
    "RecoveryNode": "the first, helped by the second",
    "RecoverOn": "the first, helped by the second",
    "ForEachItem": "for each item",
    "TryEachItem": "for each item, until it works",
    "RepeatUntil": "again and again",
    "InBackground": "while the tree goes on",
}
"""For the nodes of a user's tree that have no name."""


def draw(
    title: str,
    progress: Progress,
    width: int,
    height: int,
    footer: str,
    detail: Callable[[int], str] = lambda _: "",
    detailed: bool = False,
) -> Text:
    """At most `height` lines of at most `width` columns. `detail` gives a running node's own progress."""
    lines = [Text.assemble((_one_line(title), "bold"), f"  {progress.state}  {progress.time:.1f} s")]
    for node, depth in fold(progress.nodes[0], max(height - 2 - _REASON_LINES, 1), detailed):
        lines.append(_row(node, depth, progress.time, width, detail(node.index) if node.status == "RUNNING" else ""))
    failure, status = progress.failure, progress.nodes[0].status
    # A condition that does not hold is how a tree chooses a branch, unless the run ends by it.
    if failure and status != "SUCCESS" and (failure.code != "condition" or status == "FAILURE"):
        reason = _one_line(f"latest failure: {failure.code} at {failure.node}: {failure.message}")
        lines += [Text(part, "red") for part in (reason[:width], reason[width:]) if part]
    lines.append(Text(footer, "dim"))
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return Text("\n", no_wrap=True).join(lines[:height])


def fold(root: NodeState, rows: int, detailed: bool = False) -> list[tuple[NodeState, int]]:
    """The nodes to show, with their depths. Where there are too many, those nearest to where the run is.

    Shown are the task's own nodes and the steps of the stage that is running. Further in, only the stages and the
    step on the way to where the run is; or if `detailed`, every branch on that way, opened.
    """
    ranked: list[tuple[float, NodeState, int]] = []

    def visit(node: NodeState, depth: int, stages: int, rank: float | None) -> None:
        """`stages` counts those that the node is in. `rank` is None on the way to where the run is."""
        is_stage = node.type == "SubTree" and not _only_calls(node)
        if detailed or stages < 2 or is_stage or not node.children:
            ranked.append((-depth - 1000 if rank is None else rank, node, depth))
            depth += 1
        stages += is_stage
        if rank is not None and (stages or detailed):
            return
        children = list(_steps(node))
        begun = [place for place, child in enumerate(children) if child.status != "IDLE"]
        running = [place for place in begun if _is_busy(children[place])]
        opened = running or (begun[-1:] if node.status != "SUCCESS" or len(children) == 1 else [])
        if running and node.type in (
            "TryCatch",
            "RecoverOn",
            "RecoveryNode",
        ):  # A recovery is shown with what it is dealing with.
            opened = [*(place for place in begun if children[place].status == "FAILURE"), *running]
        for place, child in enumerate(children):
            distance = min((abs(place - other) for other in opened or begun[-1:]), default=place)
            if rank is None and place in opened:
                visit(child, depth, stages, None)
            elif detailed or stages < 2:
                visit(child, depth, stages, distance - 0.7 * depth if rank is None else max(rank, 0) + 10 + depth)

    visit(root, 0, 0, None)
    kept = {node for _, node, _ in sorted(ranked, key=lambda entry: entry[0])[:rows]}
    least = min(depth for _, node, depth in ranked if node in kept)
    return [(node, depth - least) for _, node, depth in ranked if node in kept]


def _steps(node: NodeState) -> Iterator[NodeState]:
    """Its children. A bare sequence, or the nameless top of a stage, says nothing that its parent's row does not."""
    for child in node.children:
        nameless = child.children and child.name == child.type
        yield from _steps(child) if nameless and (child.type == "Sequence" or node.type == "SubTree") else [child]


def _only_calls(subtree: NodeState) -> bool:
    """Whether it is all that its tree does, as `fetch` is all of `fetch-cup`."""
    return subtree.parent is None or (subtree.parent.type == "SubTree" and _only_calls(subtree.parent))


def _is_busy(node: NodeState) -> bool:
    """A branch in the background runs on after its node has succeeded."""
    return node.status == "RUNNING" or any(map(_is_busy, node.children))


def _row(node: NodeState, depth: int, now: float, width: int, detail: str) -> Text:
    mark, style = MARKS["RUNNING" if _is_busy(node) else node.status]
    detail = detail or (_PURPOSES.get(node.type, "") if node.name == node.type else "")
    row = Text.assemble(" " * min(2 * depth, width // 3), (f"{mark} {_one_line(node.name)}", style))
    row.append(f"  {_one_line(detail)}" if detail else "", "cyan")
    seconds = (now if node.status == "RUNNING" else node.ended) - node.began
    right = "" if node.status == "IDLE" else f"{f'try {node.attempt}' if node.attempt > 1 else '':>8} {seconds:5.1f} s"
    row.truncate(max(width - len(right), 1), overflow="ellipsis", pad=bool(right))
    return row.append(right, "dim")


def _one_line(text: str) -> str:
    return " ".join(harmless(text).split())
