"""Numba's cache on disk, made so that no fault of the disk or of a file stops a run."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum, since damaged machine code could crash or miscompute.

    It also says what it was compiled from. Numba writes the index first, so on a full disk that
    may point to the code of an earlier source.
    """

    def save(self, key: Any, data: Any) -> None:
        try:
            self._load_index()
        except Exception:  # Unpickling a damaged file can raise anything.
            self.flush()
        packed = dumps((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        checksum, packed = super().load(key) or (None, b"")
        if checksum != hashlib.sha256(packed).digest():
            return None
        *source, data = pickle.loads(packed)
        return data if source == [self._version, self._source_stamp, key] else None


class KernelCache(FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved stays in memory."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        name, stamp = f"{self._impl.filename_base}.checked", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)
