"""Finished work, one checksummed JSON file each, keyed by everything that determines it."""

import hashlib
import zlib
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from harness.errors import InputError
from harness.files import read_bytes, write_atomically

FORMAT_VERSION = 1
_LARGEST_MB = 1000
_GZIP = 31  # zlib's name for that format

Value = TypeVar("Value")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _header(key: str, body: bytes) -> bytes:
    return to_json({"format_version": FORMAT_VERSION, "key": key, "sha256": hashlib.sha256(body).hexdigest()})


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def put(self, key: str, value: Any, *, is_packed: bool = False) -> None:
        body = to_json(value, inf_nan_mode="constants")
        content = _header(key, body) + b"\n" + body
        write_atomically(self._path(key, is_packed), zlib.compress(content, wbits=_GZIP) if is_packed else content)

    def _path(self, key: str, is_packed: bool) -> Path:
        return self.folder / (f"{key}.jsonl.gz" if is_packed else f"{key}.jsonl")

    def get(self, key: str, kind: type[Value], *, is_packed: bool = False) -> Value | None:
        """None for a file that is missing or damaged; the work is then simply done again."""
        try:
            content = read_bytes(self._path(key, is_packed), _LARGEST_MB)
            if is_packed:
                content = zlib.decompressobj(_GZIP).decompress(content, _LARGEST_MB * 10**6)
            header, _, body = content.partition(b"\n")
            any_kind: Any = kind
            return _adapter(any_kind).validate_json(body) if header == _header(key, body) else None
        except (InputError, ValidationError, zlib.error):
            return None
