"""Opens text files however people saved them: compressed, with a BOM, in UTF-16 or a code page."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from monitor.base.errors import UserError

MAX_LINE = 1_000_000
MAX_SMALL_FILE = 20_000_000
_SIGNATURES = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("seizmon-1252", _as_windows_1252)


def decode_label(raw: bytes) -> str:
    """UTF-8 where it is valid, and otherwise Windows-1252. Digits are the same in both."""
    return raw.decode("utf-8", "seizmon-1252")


def _encoding(start: bytes) -> str:
    for signature, name in _SIGNATURES:
        if start.startswith(signature):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def is_unicode(path: Path) -> bool:
    """Whether a small file is in an encoding that needs no guess at a code page."""
    raw = path.read_bytes()
    try:
        (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode(_encoding(raw[:4096]))
    except UnicodeError:
        return False
    return True


def read_lines(path: Path) -> Iterator[str]:
    """Each line, with its ending normalised to a line feed."""
    try:
        with ExitStack() as stack:
            raw: IO[bytes] = stack.enter_context(path.open("rb"))
            compressed = raw.read(2) == b"\x1f\x8b"
            raw.seek(0)
            if compressed:
                raw = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=raw)))
            encoding = _encoding(raw.read(4096))
            raw.seek(0)
            text = stack.enter_context(io.TextIOWrapper(raw, encoding, "seizmon-1252"))
            while line := text.readline(MAX_LINE):
                if len(line) == MAX_LINE:
                    raise UserError(f"a line is longer than the limit of {MAX_LINE} characters")
                if "\0" in line:
                    raise UserError("it is not a text file; export it as CSV or plain text")
                yield line.replace("\x1a", "").lstrip("\ufeff")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise UserError(f"its gzip data is damaged or cut off ({error})") from None


def read_text(path: Path) -> str:
    """The whole of a settings or marks file."""
    lines, size = [], 0
    for line in read_lines(path):
        lines.append(line)
        size += len(line)
        if size > MAX_SMALL_FILE:
            raise UserError(f"it is longer than the limit of {MAX_SMALL_FILE} characters")
    return "".join(lines)
