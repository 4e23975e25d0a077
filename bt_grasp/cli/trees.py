"""The commands for writing and inspecting trees. None needs a robot."""

import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated
from xml.sax.saxutils import quoteattr

from typer import Argument, Exit, Option

from bt_grasp.cell.lookup import device_names
from bt_grasp.cli import options
from bt_grasp.cli.output import BAD_INPUT, TASK_FAILED, note, say, say_json, say_table, stdout_reserved
from bt_grasp.errors import InputError, suggest
from bt_grasp.executive import drawing
from bt_grasp.executive.document import Problem
from bt_grasp.executive.dry_run import dry_run as tick_without_robot
from bt_grasp.executive.forest import bundled_folders, documents_in, locate_tree, search_path
from bt_grasp.executive.listing import describe_ports, list_trees
from bt_grasp.executive.palette import palette_xml
from bt_grasp.executive.reference import reference_page
from bt_grasp.executive.registry import Registry
from bt_grasp.executive.runner import TICK_PERIOD_S
from bt_grasp.executive.tree import load_tree
from bt_grasp.executive.words import stage_words
from bt_grasp.files import plain_name, write_file

Files = Annotated[list[str], Argument(metavar="FILE...", help="Tree files, or trees' names.")]
Out = Annotated[Path | None, Option("--out", "-o", metavar="FILE", help="Write to this file.")]
TEMPLATE = """\
<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute={name}>
  <BehaviorTree ID={name} _description="Say here what the task does.">
    <!-- bt-grasp trees, and bt-grasp skills, list what can go here. -->
    <Sequence>
      <SubTree ID="fetch" object="{{object}}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID={name}>
      <input_port name="object" type="std::string" default="cup">a library name</input_port>
      <MetadataFields><Metadata runnable="true"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
"""


class Drawing(StrEnum):
    text = "text"
    svg = "svg"
    dot = "dot"


def trees(
    tree_path: options.TreePath = None,
    released: Annotated[bool, Option("--all", help="Also list the subtrees of earlier releases.")] = False,
    json: options.Json = False,
) -> None:
    """List the tasks and stages that can be named: the bundled ones, and those on the tree path.

    Example: bt-grasp trees --tree-path my-trees
    """
    listed = list_trees(tree_path or (), released)
    if json:
        return say_json(listed)
    sections = {"Tasks": (True, False), "\nStages": (False, False), "\nKept for earlier releases": (False, True)}
    for heading, kind in list(sections.items())[: 2 + released]:
        say(heading)
        rows = []
        for entry in (entry for entry in listed if (entry["task"], entry["released"]) == kind):
            rows.append((entry["name"], entry["description"]))
            named = [
                port["name"] + ("" if port["default"] is None else f"={port['default']}") for port in entry["ports"]
            ]
            rows += [("", f"ports: {' '.join(named)}")] if named else []
        say_table(rows, indent="  ")


def skills(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Only these.")] = None,
    skills: options.Skills = None,
    everything: Annotated[
        bool, Option("--all", help="Also list the built-in nodes, and the skills and ports of earlier releases.")
    ] = False,
    palette: Annotated[Path | None, Option(metavar="FILE", help="Write the node palette for Groot2.")] = None,
    markdown: Annotated[bool, Option("--markdown", help="Print all nodes and trees as a Markdown page.")] = False,
    json: options.Json = False,
) -> None:
    """List the words for tasks in their groups, and then the inner steps, with ports, types and failure codes.

    Example: bt-grasp skills --skills my_skills.py --palette palette.xml
    """
    with stdout_reserved(json):
        types = Registry(skills or ()).types
        types = {**stage_words(), **types}
    for name in names or ():
        if name not in types:
            raise InputError(f"there is no skill or node called '{name}'{suggest(name, types)}")
    if not everything:
        types = {name: kind.current for name, kind in types.items() if not kind.released or name in (names or ())}
    if markdown:
        documents = [document for folder in bundled_folders(everything) for document in documents_in(folder)]
        return say(
            reference_page(
                (kind for kind in types.values() if kind.kind != "SubTree" or kind.built_in), documents
            ).rstrip()
        )
    if palette:
        write_file(palette, palette_xml(types.values()))
        return say_json({"palette": str(palette)}) if json else say(f"wrote {palette}")
    chosen = [types[name] for name in names or sorted(types)]
    if not names:
        chosen = [kind for kind in chosen if everything or kind.group or not kind.built_in]
        chosen.sort(key=lambda kind: (not kind.group, kind.group))
    if json:
        fields = ("name", "kind", "group", "doc", "codes", "moves", "needs")
        described = [{field: getattr(kind, field) for field in fields} for kind in chosen]
        return say_json(
            [d | {"ports": describe_ports(k.ports.values())} for d, k in zip(described, chosen, strict=True)]
        )
    for before, kind in zip([None, *chosen], chosen, strict=False):
        if not names and (before is None or before.group != kind.group):
            say(f"== {kind.group or 'Inner steps, of which the stages are made'} ==\n")
        say(f"{kind.name} ({kind.kind.lower()})\n{textwrap.indent(textwrap.fill(kind.doc, 78), '  ')}")
        rows = []
        for port in describe_ports(kind.ports.values()):
            default = f" = {port['default']!r}" if port["default"] is not None else "" if port["required"] else "?"
            typed = port["type"] + ("" if port["direction"] == "output" else default)
            rows.append((port["direction"], port["name"], typed, port["doc"]))
        say_table(rows, indent="    ")
        for label, values in (("fails with", kind.codes), ("moves", kind.moves), ("reads", kind.needs)):
            if values:
                say(f"    {label}: {', '.join(values)}")
        say()


def show(
    tree: options.TreeName,
    format: Annotated[Drawing | None, Option(help="By default text, or what --out ends in.")] = None,
    expand: Annotated[bool, Option("--expand", help="Open every subtree.")] = False,
    out: Out = None,
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    main: options.Main = None,
) -> None:
    """Draw a tree as text, SVG or DOT.

    Example: bt-grasp show fetch --expand --out fetch.svg
    """
    loaded = load_tree(tree, skills=skills or (), tree_path=tree_path or (), main=main)
    format = format or Drawing.__members__.get(out.suffix[1:].lower() if out else "", Drawing.text)
    drawn = {Drawing.text: drawing.as_text, Drawing.svg: drawing.as_svg, Drawing.dot: drawing.as_dot}[format](
        loaded.expand(stub=True), expand
    )
    if out:
        write_file(out, drawn)
    say(f"wrote {out}" if out else drawn.rstrip("\n"))


def new(name: Annotated[str, Argument(help="The task's name. The file is NAME.xml.")]) -> None:
    """Start a task: write a small tree that already runs.

    Example: bt-grasp new tea-time
    """
    path = Path(name if name.endswith(".xml") else f"{name}.xml")
    if plain_name(path.stem, "a tree") == "fetch":
        raise InputError("a new task starts by calling the bundled tree 'fetch', so it needs another name")
    if path.exists():
        raise InputError("already exists, and is left as it is", path)
    write_file(path, TEMPLATE.format(name=quoteattr(path.stem)))
    say(f"wrote {path}. Edit it, then: bt-grasp check {path}; bt-grasp run {path}")


def check(
    files: Files,
    stub: options.Stub = False,
    cell: options.Cell = None,
    inputs: options.Inputs = None,
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    json: options.Json = False,
) -> None:
    """Report every problem in tree files, each with its file and line.

    Example: bt-grasp check tea-time.xml --skills my_skills.py
    """
    reports, missing = [], False
    with stdout_reserved(json):
        registry, given = Registry(skills or ()), options.pairs(inputs, "--set")
        for file in files:
            path = locate_tree(file, search_path(tree_path or ()))[0]
            missing |= not path.is_file()
            try:
                tree = load_tree(file, skills=registry, tree_path=tree_path or ())
            except InputError as error:
                problems = [Problem(str(error.file or file), error.line or 1, "error", error.cause)]
            else:
                problems = tree.check(given, device_names(cell or tree.default("cell")), stub)
            reports.append((file, all(problem.severity != "error" for problem in problems), problems))
    if json:
        say_json([{"file": file, "ok": ok, "problems": list(map(vars, problems))} for file, ok, problems in reports])
    for file, ok, problems in [] if json else reports:
        for problem in problems:
            say(problem)
        errors = sum(problem.severity == "error" for problem in problems)
        say(f"{file}: {'ok' if ok else f'{errors} error' + 's' * (errors > 1)}")
    raise Exit(BAD_INPUT if missing else 0 if all(ok for _, ok, _ in reports) else TASK_FAILED)


def dry_run(
    files: Files,
    ticks: Annotated[int | None, Option(min=1, max=1_000_000, help="Tick exactly this often, not to the end.")] = None,
    outcome: Annotated[
        list[str] | None, Option(metavar="LEAF=RESULTS", help="A leaf's results in turn: RUNNING,FAILURE:code,SUCCESS.")
    ] = None,
    period: Annotated[float, Option(min=0, metavar="SECONDS", help="The time between ticks.")] = TICK_PERIOD_S,
    stub: options.Stub = False,
    inputs: options.Inputs = None,
    skills: options.Skills = None,
    tree_path: options.TreePath = None,
    main: options.Main = None,
    json: options.Json = False,
) -> None:
    """Tick trees with no robot. Every skill succeeds, unless it is given other outcomes.

    Example: bt-grasp dry-run fetch-cup --outcome CheckGrasp=FAILURE,SUCCESS
    """
    outcomes, given, runs = options.pairs(outcome, "--outcome"), options.pairs(inputs, "--set"), []
    with stdout_reserved(json):
        registry = Registry(skills or ())
        for file in files:
            tree = load_tree(file, skills=registry, tree_path=tree_path or (), main=main)
            runs.append(
                (file, tick_without_robot(tree, outcomes, inputs=given, ticks=ticks, period_s=period, stub=stub))
            )
    if json:
        say_json([{"file": file, "ticks": run.ticks} for file, run in runs])
    for file, run in [] if json else runs:
        for number, tick in enumerate(run.ticks[:200] if ticks is None else run.ticks, 1):
            for event in tick["events"]:
                say(f"tick {number:<4} {event[2] if event[0] == 'tick' else 'HALTED':8} {event[1]}")
        reason = f": {run.reason.code} at {run.reason.node}" if run.reason else ""
        say(f"{file}: {run.status} after {len(run.ticks)} ticks{reason}")
        if run.status == "RUNNING" and ticks is None:
            note("With these outcomes the tree does not end; --outcome can make a leaf fail.")
    raise Exit(TASK_FAILED if ticks is None and any(run.status in ("FAILURE", "RUNNING") for _, run in runs) else 0)


COMMANDS = (trees, skills, show, new, check, dry_run)
