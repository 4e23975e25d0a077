"""Fuzzing our own parsers with atheris: python benchmarks/fuzz.py TARGET SECONDS

Any input must give a result or a clear error, within a few seconds. What does not is kept in the temporary folder.

scripts      the script language, and the conversions of text
trees        the lenient XML, with checking and a dry run
calibration  every kind of calibration file, and pose streams
logs         a log's bytes
messages     what a log's messages hold
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import atheris
from mcap.writer import CompressionType, Writer

from shared import data
from summaries import row

with atheris.instrument_imports(include=["bt_grasp"]):
    from bt_grasp import InputError, load_tree
    from bt_grasp.calibration.files import read_rig
    from bt_grasp.calibration.pose_tables import read_stream
    from bt_grasp.executive.blackboard import Blackboard
    from bt_grasp.executive.dry_run import dry_run
    from bt_grasp.executive.evaluate import evaluate
    from bt_grasp.executive.registry import Registry
    from bt_grasp.executive.script import ScriptError
    from bt_grasp.executive.status import RESULTS
    from bt_grasp.executive.values import Numeral, Placeholder, convert
    from bt_grasp.runlog.explain import explain
    from bt_grasp.runlog.mcap_file import Messages
    from bt_grasp.runlog.reader import Log, trusting_nothing

FOLDER = Path(tempfile.gettempdir(), "bt-grasp-fuzz")
SUFFIXES = (".yml", ".yaml", ".xml", ".json", ".ini", ".txt", ".csv")
LOG = Path(__file__).parent.parent / "tests" / "fixtures" / "format-1.mcap"
REGISTRY = Registry(installed=False)
WORDS = ("nan", ".nan", "NaN", "inf", "1e999", "1e300", "-1", "0", "9" * 40, "null", "true", "[]", "{}", '""', "json:[")
WORDS += ("{=}", "{@x}", "<!--", "&#0;", "&", ' _autoremap="1"', ' _while="x"', "<include path='.'/>", "&a", "*a", "!!")


def scripts(given: bytes) -> None:
    text, board = given.decode(errors="replace"), Blackboard()
    board.values |= {"a": 1, "b": 2.5, "c": "text", "d": [1], "e": None, "n": Numeral("7"), "p": Placeholder("<p>")}
    with suppress(ScriptError):
        evaluate(text, board, RESULTS)
    for kind in (int, float, bool, dict, list, list[str], list[list[int]], int | None):
        with suppress(ValueError):
            convert(text, kind, RESULTS)


def trees(given: bytes) -> None:
    with suppress(InputError):
        (tree := load_tree("<" + given.decode(errors="replace"), skills=REGISTRY)).check(stub=True)
        dry_run(tree, ticks=5, stub=True)


def calibration(given: bytes) -> None:
    (path := FOLDER / f"camera{SUFFIXES[sum(given[:1]) % len(SUFFIXES)]}").write_bytes(given[1:])
    with suppress(InputError):
        read_stream(path, lambda warning: None) if path.suffix == ".csv" else read_rig([path])


def logs(given: bytes) -> None:
    (path := FOLDER / "run.mcap").write_bytes(given)
    with suppress(InputError), trusting_nothing(path):
        explain(log := Log(path))
        list(log.moments())


def messages(given: bytes) -> None:
    logs(as_log(given))


def as_log(lines: bytes) -> bytes:
    """Each line is a topic, a space and a message."""
    with (path := FOLDER / "made.mcap").open("wb") as file:
        (writer := Writer(file, compression=CompressionType.NONE)).start()
        for time, line in enumerate(lines.splitlines()):
            topic, _, message = line.partition(b" ")
            channel = writer.register_channel(topic.decode(errors="replace"), "json", 0)
            writer.add_message(channel, time, message, time)
        writer.finish()
    return path.read_bytes()


def seeds(target: Callable[[bytes], None]) -> Iterator[bytes]:
    if target is scripts:
        yield from (b"a := b * 2 + (n < 3 ? 0x1f : -1e3); c += 'x' .. d", b"SUCCESS == 'RUNNING' || ~a & 2 | p ^ n")
        yield from (b"1;2;;3", b'json:[[1], {"a": 2.0}]')
    elif target is trees:
        yield from (path.read_bytes().lstrip()[1:] for path in data("tree_files").glob("*/*.xml"))
        traces = (data("tree_traces") / "traces.jsonl").read_text().splitlines()
        yield from (json.loads(line)["xml"].encode()[1:] for line in traces[::10])
    elif target is calibration:
        for path in (path for name in ("calibration_yaml", "hand_eye") for path in data(name).rglob("*")):
            if path.suffix in SUFFIXES:
                yield bytes([SUFFIXES.index(path.suffix)]) + path.read_bytes()[:4000]
    else:
        found = list(Messages(LOG, ("/run", "/tree", "/result")))
        lines = b"\n".join(f"{topic} {json.dumps(message)}".encode() for topic, _, message in found[:6] + found[-2:])
        yield from [lines] if target is messages else [as_log(lines), LOG.read_bytes()]


TARGETS = {target.__name__: target for target in (scripts, trees, calibration, logs, messages)}


def figures(seconds: int = 60) -> list[dict[str, str]]:
    """Each target has a process of its own, which atheris ends."""
    rows = []
    for name in TARGETS:
        command = [sys.executable, __file__, name, str(seconds)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        inputs = int(re.findall(r"number_of_executed_units: (\d+)", done.stderr)[-1])
        found = "**a crash or a hang**" if done.returncode else "no crash or hang"
        rows.append(row(f"Coverage-guided fuzzing of `{name}`, for {seconds} s", f"{found} in {inputs:,} inputs"))
    return rows


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    (corpus := FOLDER / sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(TARGETS[sys.argv[1]])):
        (corpus / f"seed-{number}").write_bytes(seed)
    nodes = (f"<{kind.name} " + " ".join(f'{port}="1"' for port in kind.ports) for kind in REGISTRY.types.values())
    words = [*WORDS, *(nodes if sys.argv[1] == "trees" else ())]
    (listed := corpus.with_suffix(".words")).write_text("".join(f"{json.dumps(word[:60])}\n" for word in words))
    flags = (
        f"-dict={listed}",
        f"-max_total_time={sys.argv[2]}",
        "-timeout=5",
        "-print_final_stats=1",
        "-rss_limit_mb=2000",
        f"-artifact_prefix={corpus}-",
    )
    atheris.Setup([sys.argv[0], str(corpus), *flags], TARGETS[sys.argv[1]])
    atheris.Fuzz()
