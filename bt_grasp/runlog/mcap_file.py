"""An MCAP file of JSON messages: written so that a crash loses little, and read so that a bad one does no harm."""

import json
import queue
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from mcap.records import Channel, Chunk, Footer, Message
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer

from bt_grasp.errors import InputError
from bt_grasp.runlog.topics import definition

FLUSH_EVERY_S = 0.4
"""About the most of a log that is lost if the process is killed."""
MAX_RECORD_BYTES = 64_000_000
"""Far above a frame's size, so that a damaged length cannot fill the memory."""
_CLOSE_WITHIN_S = 10.0
"""A disk that hangs must not keep a run from ending."""
_to_text = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True)
class Schema:
    name: str
    definition: dict[str, Any]


Derived = tuple[str, Any, Schema | None]
"""A topic, a message, and its schema unless the topic is one of our own."""
Derive = Callable[[str, int, Any], Iterable[Derived]]
"""Gives the messages that follow from one on a topic, at a time in nanoseconds."""
Listener = Callable[[str, float, Any], None]
"""Is shown each topic, time and message as it is written, in the log's own thread."""


class LogFile:
    """A thread does the writing, so a slow or full disk never holds up a tick. If that fails, the run goes on."""

    def __init__(
        self, folder: Path, label: str, derive: Derive | None = None, listener: Listener | None = None
    ) -> None:
        self._derive, self._listener = derive, listener
        self.path, self._file = _create(folder, label)
        self.began_ns = time.time_ns()
        self._queue: queue.SimpleQueue[tuple[str, float, Any, Schema | None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="log", daemon=True)
        self._thread.start()

    def write(self, topic: str, seconds: float, message: Any | Callable[[], Any], schema: Schema | None = None) -> None:
        """`seconds` is the run's own time. A message that takes work to make can be given as a function."""
        if self._thread.is_alive():
            self._queue.put((topic, seconds, message, schema))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_CLOSE_WITHIN_S)

    def _serve(self) -> None:
        try:
            with self._file:
                self._write_all(Writer(self._file))
        except Exception as error:
            with suppress(OSError):
                print(f"warning: {self.path} is incomplete: {getattr(error, 'strerror', error)}", file=sys.stderr)

    def _write_all(self, writer: Writer) -> None:
        writer.start(library="bt-grasp")
        channels: dict[str, int] = {}

        def add(stamp: int, topic: str, message: Any, schema: Schema | None) -> None:
            base64_data = bool(schema and _holds_bytes(schema))
            if topic not in channels:
                schema = schema or Schema("bt_grasp" + topic.replace("/", "."), definition(topic))
                number = writer.register_schema(schema.name, "jsonschema", json.dumps(schema.definition).encode())
                channels[topic] = writer.register_channel(topic, "json", number)
            writer.add_message(channels[topic], stamp, _encoded(message, base64_data), stamp)
            if self._listener:
                self._listener(topic, (stamp - self.began_ns) / 1e9, message)

        due = 0.0
        while True:
            with suppress(queue.Empty):
                if (entry := self._queue.get(timeout=FLUSH_EVERY_S / 2)) is None:
                    return writer.finish()
                topic, seconds, message, schema = entry
                stamp, message = self.began_ns + round(seconds * 1e9), message() if callable(message) else message
                add(stamp, topic, message, schema)
                for derived in self._derived(topic, stamp, message):
                    add(stamp, *derived)
            if time.monotonic() > due:
                writer.flush()
                due = time.monotonic() + FLUSH_EVERY_S

    def _derived(self, topic: str, stamp: int, message: Any) -> list[Derived]:
        try:
            return list(self._derive(topic, stamp, message)) if self._derive else []
        except Exception as error:  # They are only for viewers, and must not cost the record of the run.
            self._derive = None
            with suppress(OSError):
                print(f"warning: {self.path} has no transforms from here on: {error!r}", file=sys.stderr)
            return []


def _holds_bytes(schema: Schema) -> bool:
    return bool(schema.definition.get("properties", {}).get("data", {}).get("contentEncoding") == "base64")


def _encoded(message: Any, base64_data: bool) -> bytes:
    """Base64 is most of a log and has nothing to escape, so it goes round the encoder, which would search it."""
    if not base64_data:
        return _to_text(message).encode()
    rest = _to_text({key: value for key, value in message.items() if key != "data"} | {"data": ""})
    return f'{rest[:-2]}{message["data"]}"}}'.encode()


def _create(folder: Path, label: str) -> tuple[Path, BinaryIO]:
    """A new file; an existing log is never overwritten."""
    safe = "".join(character if character.isalnum() else "-" for character in label)[:60]
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{safe}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            path = folder / (f"{stem}.mcap" if number == 1 else f"{stem}-{number}.mcap")
            with suppress(FileExistsError):
                return path, path.open("xb")
    except OSError as error:
        raise InputError(f"cannot hold the run's log: {error.strerror}; choose another --log-dir", folder) from error
    raise AssertionError


class Messages:
    """One pass over some topics of a file, a chunk at a time. A file that was cut short is read as far as it goes."""

    def __init__(self, path: Path, topics: Collection[str]) -> None:
        self._path, self._topics = path, topics
        self.whole = False
        self.began_ns: int | None = None

    def __iter__(self) -> Iterator[tuple[str, float, Any]]:
        """The topic, the run's time, and the message."""
        try:
            file = self._path.open("rb")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self._path) from error
        names: dict[int, str] = {}
        # Whatever a damaged record makes the parser or the decompressor raise, the log ends there.
        with file, suppress(Exception):
            for outer in StreamReader(file, emit_chunks=True, record_size_limit=MAX_RECORD_BYTES).records:
                self.whole |= isinstance(outer, Footer)
                for record in _unpacked(outer) if isinstance(outer, Chunk) else (outer,):
                    if isinstance(record, Channel):
                        names[record.id] = record.topic
                    elif isinstance(record, Message):
                        self.began_ns = self.began_ns or record.log_time
                        if (topic := names[record.channel_id]) in self._topics:
                            yield topic, (record.log_time - self.began_ns) / 1e9, json.loads(record.data)


def _unpacked(chunk: Chunk) -> list[Any]:
    import zstandard

    if chunk.compression not in ("", "zstd") or chunk.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError("not a chunk of ours")
    if chunk.compression and zstandard.frame_content_size(chunk.data) > MAX_RECORD_BYTES:
        raise ValueError("the chunk is larger than it claims")
    return breakup_chunk(chunk, validate_crc=True)
