"""Reads TOML that was not saved as Unicode. Its bytes do not name a code page."""

import logging
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from monitor.base.errors import UserError
from monitor.base.text import printable
from monitor.base.textfile import is_unicode, read_text

_DECLARED = re.compile(r"\A(?:.*\n)?[ \t]*#.*?coding[:=][ \t]*([-\w]+)")
_REMEDY = "save it as UTF-8, or name the encoding on its first line, as in: # coding: cp1250"
# These have the same bytes in the Western and Central European code pages of Windows.
_SHARED = "äöüßáéíóúçâîôëµ°–—‘’“”…€×±§«»\u00a0"
# Windows-1252 is believed where all the letters belong to one of its languages.
_ALPHABETS = ("àâçèéêëîïôùûüœ", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åæøé", "åäöé", "áðéíóúýþæö")
# Other scripts use the same bytes, but in runs or with no Latin letter or digit near them.
_FOREIGN = re.compile(r"[^ -~]{3}|\A[^A-Za-z0-9]*[^ -~][^A-Za-z0-9]*\Z")
# Japanese and Chinese characters begin with the bytes of curly quotes, which then do not pair up.
_STRAY_QUOTE = re.compile(r"\A[^“]*”|“[^”]*\Z|‘[^’]*\Z|(?<![^\W\d])’|[–—…][@-~][–—…’]")


def _texts(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _texts(f"{key}.{name}".lstrip("."), inner)


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("seizmon").warning("%s", printable(message))


def read_table(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if is_unicode(path):
        return tomllib.loads(text)
    if declared := _DECLARED.match(text):
        try:
            return tomllib.loads(path.read_text(encoding=declared[1]))
        except (LookupError, UnicodeError):
            raise UserError(f"it is not in {declared[1]}, as it says; save it as UTF-8") from None
    table = tomllib.loads(text)
    for key, value in _texts("", table):
        marks = {c for c in value.lower() if not c.isascii()}
        letters = {c for c in marks if c.isalpha()} - {"µ"}
        certain = marks <= set(_SHARED)
        western = marks - letters <= set(_SHARED) and any(letters <= set(a) for a in _ALPHABETS)
        if _FOREIGN.search(value) or _STRAY_QUOTE.search(value) or not (certain or western):
            raise UserError(
                f"it is not UTF-8, and the letters in {key} depend on its code page; {_REMEDY}"
            )
        if not certain:
            _warn_once(f"{path}: {key} is read as {value!r}, in Windows-1252. If wrong, {_REMEDY}")
    return table
