"""Records of which outputs were made from what. They let a run resume, and tell results from marks.

A receipt is a cache: if it is missing or unreadable, the work is done again.
"""

import hashlib
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from monitor.base.atomic import write_text


class Receipt(BaseModel):
    version: Literal[1] = 1
    fingerprint: str
    digests: dict[str, str]
    """The SHA-256 of each output, by file name."""
    summary: dict[str, Any]


def digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return ""


def _receipt_path(events: Path) -> Path:
    return events.parent / ".seizmon" / f"{events.name}.receipt"


def read_receipt(events: Path) -> Receipt | None:
    """The receipt for the outputs that include this events file."""
    try:
        return Receipt.model_validate_json(_receipt_path(events).read_bytes())
    except (OSError, ValidationError):
        return None


def write_receipt(events: Path, receipt: Receipt) -> None:
    write_text(_receipt_path(events), receipt.model_dump_json())


def is_our_output(events: Path) -> bool:
    receipt = read_receipt(events)
    return receipt is not None and receipt.digests.get(events.name) == digest(events)
