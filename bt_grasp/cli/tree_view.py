"""A run's tree, folded to fit a terminal."""

from collections.abc import Callable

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


def draw(
    title: str, progress: Progress, width: int, height: int, footer: str, detail: Callable[[int], str] = lambda _: ""
) -> Text:
    """At most `height` lines of at most `width` columns. `detail` gives a running node's own progress."""
    lines = [Text.assemble((_one_line(title), "bold"), f"  {progress.state}  {progress.time:.1f} s")]
    for node, depth in fold(progress.nodes[0], max(height - 2 - _REASON_LINES, 1)):
        lines.append(_row(node, depth, progress.time, width, detail(node.index) if node.status == "RUNNING" else ""))
    if failure := progress.failure:
        reason = _one_line(f"latest failure: {failure.code} at {failure.node}: {failure.message}")
        lines += [Text(part, "red") for part in (reason[:width], reason[width:]) if part]
    lines.append(Text(footer, "dim"))
    for line in lines:
        line.truncate(width, overflow="ellipsis")
    return Text("\n", no_wrap=True).join(lines[:height])


def fold(root: NodeState, rows: int) -> list[tuple[NodeState, int]]:
    """The nodes to show, with their depths: the way down to where the run is, then their nearest siblings."""
    ranked: list[tuple[float, NodeState, int]] = []

    def visit(node: NodeState, depth: int, rank: float | None) -> None:
        ranked.append((-depth - 1000 if rank is None else rank, node, depth))
        if rank is not None:
            return
        children = node.children
        # A subtree's own top sequence says nothing that the subtree's row does not.
        if node.type == "SubTree" and children and children[0].name == "Sequence":
            children = children[0].children
        begun = [place for place, child in enumerate(children) if child.status != "IDLE"]
        running = [place for place in begun if children[place].status == "RUNNING"]
        opened = running or (begun[-1:] if node.status != "SUCCESS" or len(children) == 1 else [])
        for place, child in enumerate(children):
            distance = min((abs(place - other) for other in opened or begun[-1:]), default=place)
            visit(child, depth + 1, None if place in opened else distance - 0.7 * depth)

    visit(root, 0, None)
    kept = {node for _, node, _ in sorted(ranked, key=lambda entry: entry[0])[:rows]}
    least = min(depth for _, node, depth in ranked if node in kept)
    return [(node, depth - least) for _, node, depth in ranked if node in kept]


def _row(node: NodeState, depth: int, now: float, width: int, detail: str) -> Text:
    mark, style = MARKS[node.status]
    row = Text.assemble(" " * min(2 * depth, width // 3), (f"{mark} {_one_line(node.name)}", style))
    row.append(f"  {_one_line(detail)}" if detail else "", "cyan")
    seconds = (now if node.status == "RUNNING" else node.ended) - node.began
    right = "" if node.status == "IDLE" else f"{f'try {node.attempt}' if node.attempt > 1 else '':>8} {seconds:5.1f} s"
    row.truncate(max(width - len(right), 1), overflow="ellipsis", pad=bool(right))
    return row.append(right, "dim")


def _one_line(text: str) -> str:
    return " ".join(harmless(text).split())
