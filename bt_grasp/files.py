"""Reading users' files, and writing ours so that no reader sees half of one."""

import codecs
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from bt_grasp.errors import InputError

MAX_TEXT_BYTES = 8_000_000
"""Far above any tree or cell file, so that a wrong file is refused before it fills the memory."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc3-\xd1][\x80-\xbf]")
"""A file that has these beside stray bytes is damaged or mixed, and no one code page reads it."""
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, refused if it is longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
    except ValueError as error:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from error
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 1_000_000} MB", path)
    return data


def read_text(path: Path) -> str:
    """Decode by the byte-order mark or an XML declaration, else as UTF-8, else in a code page and with a warning."""
    data = read_bytes(path, MAX_TEXT_BYTES)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise InputError(f"declares the unknown encoding '{encoding}'", path, 1) from error
    except UnicodeError as error:
        text = _in_code_page(data, path, encoding, getattr(error, "start", 0))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _in_code_page(data: bytes, path: Path, expected: str, offending: int) -> str:
    """No file says which code page it is in, so the warning shows what the guess makes of it."""
    line, named = data.count(b"\n", 0, offending) + 1, os.environ.get("BT_GRASP_ENCODING")
    remedy = "save the file as UTF-8, or set BT_GRASP_ENCODING to its code page"
    try:
        if expected != "utf-8" or b"\0" in data or (not named and _UTF8_LETTER.search(data)):
            raise UnicodeError
        text = data.decode(named or "cp1252")
    except LookupError as error:
        raise InputError(f"BT_GRASP_ENCODING names the unknown encoding '{named}'") from error
    except UnicodeError as error:
        raise InputError(f"byte 0x{data[offending]:02x} is not valid {expected}; {remedy}", path, line) from error
    if not named:
        word = "".join(filter(str.isprintable, text[max(offending - 12, 0) : offending + 12]))
        warn_once(f"warning: {path}:{line}: is not UTF-8, and is read as cp1252: '{word}'. If that is wrong, {remedy}")
    return text


@cache
def warn_once(message: str) -> None:
    print(message, file=sys.stderr)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _XML_ENCODING.match(data)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else "utf-8"


def write_file(path: Path, content: bytes | str) -> None:
    """Write a whole file or, on an error, leave what was there."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from error


@contextmanager
def new_folder(path: Path, replace: bool = False) -> Iterator[Path]:
    """Yield a draft folder that becomes `path` once it is whole. If another process gets there first, it wins."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".draft-", dir=path.parent))
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path.parent) from error
    try:
        draft = staging / "new"
        draft.mkdir()
        yield draft
        if replace and path.exists():
            path.rename(staging / "old")
        try:
            draft.rename(path)
        except OSError:
            if not path.is_dir():
                raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def cache_folder() -> Path:
    """Where results that can be worked out again are kept."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("BT_GRASP_CACHE") or user_cache_path("bt-grasp"))


def plain_name(name: str, what: str) -> str:
    """Return `name` if it is safe as one file name, so that it cannot lead outside its folder."""
    if not re.fullmatch(r"\w[\w .+-]{0,99}", name) or name[-1] in ". ":
        raise InputError(
            f"{name!r} cannot be the name of {what}: start with a letter or digit, and go on with up to 99 letters, "
            "digits, spaces or . _ + -"
        )
    return name
