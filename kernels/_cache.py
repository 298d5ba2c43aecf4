"""numba's cache on disk, made safe to lose: whatever is damaged or stale is compiled afresh.

A power cut can leave a file empty, cut off or with a hole in it. numba would fail on the first
two at every start, and run the third as machine code. So each file ends in a checksum.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def _sources_digest() -> bytes:
    """Covers the whole package, because numba does not follow calls into other files."""
    sources = sorted(Path(__file__).parent.rglob("[!.]*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def _checksum(content: bytes) -> bytes:
    """Depends on the sources too, so that an edit makes every file stale."""
    return hashlib.sha256(_sources_digest() + content).digest()


def _is_intact(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    return stored[-_CHECKSUM_BYTES:] == _checksum(stored[:-_CHECKSUM_BYTES])


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: object, data: object) -> None:
        super().save(key, (self._version, key, data))

    def load(self, key: object) -> Any:
        # The index is written first, so it can name a file that still holds something else.
        stored = super().load(key)
        return stored[2] if stored and stored[:2] == (self._version, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (draft := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(draft.getvalue() + _checksum(draft.getvalue()))


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no folder for the cache is writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Taken now: a file edited later is not the code that this process compiles.
        self._cache_file = _CheckedFiles(
            self.cache_path, self._impl.filename_base, _sources_digest()
        )

    def holds(self, signature: object) -> bool:
        """By the index alone, which is far quicker than loading."""
        with suppress(Exception):
            return any(key[0] == signature for key in self._cache_file._load_index())
        return False

    def load_overload(self, sig: object, target_context: object) -> Any:
        try:
            # numba would first load all that it needs to compile, a fifth of every start.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # intact, but written with other versions of the libraries
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs only the time of compiling again
            super().save_overload(sig, data)
