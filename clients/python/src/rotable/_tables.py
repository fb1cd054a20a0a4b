"""Turns what a caller has into the parts of an upload. The server reads every table."""

import csv
import hashlib
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from rotable.v1.system_pb2 import StockPoint, System
from rotable.v1.table_pb2 import TableOptions

_PART_BYTES = 1 << 20
# A message may hold 65,536 repeated entries, and a point's two cost curves up to 64.
_PART_ROWS = 900


@runtime_checkable
class _PandasFrame(Protocol):
    @property
    def index(self) -> Any: ...
    @property
    def to_csv(self) -> Any: ...


@runtime_checkable
class _PolarsFrame(Protocol):
    @property
    def write_csv(self) -> Any: ...


Table: TypeAlias = (
    str | os.PathLike[str] | bytes | _PandasFrame | _PolarsFrame | Iterable[Mapping[str, Any]]
)
"""A file's path or bytes, a pandas or Polars data frame, or a mapping for each row."""


@dataclass(frozen=True)
class File:
    content: bytes
    name: str
    """Names the system, unless the caller does."""
    options: TableOptions

    def parts(self) -> Iterator[bytes]:
        starts = range(0, len(self.content) or 1, _PART_BYTES)
        return (self.content[start : start + _PART_BYTES] for start in starts)


def as_file(table: Table) -> File:
    if isinstance(table, str | os.PathLike):
        return File(Path(table).read_bytes(), Path(table).stem, TableOptions())
    if isinstance(table, bytes):
        return File(table, name_for(table), TableOptions())
    content = _as_csv(table).encode()
    return File(content, name_for(content), TableOptions(encoding="utf-8", decimal_mark="."))


def _as_csv(table: _PandasFrame | _PolarsFrame | Iterable[Mapping[str, Any]]) -> str:
    if isinstance(table, _PandasFrame):
        # An index that has names, such as item and site, is part of the table.
        return str(table.to_csv(index=any(name is not None for name in table.index.names)))
    if isinstance(table, _PolarsFrame):
        return str(table.write_csv())
    rows, text = list(table), io.StringIO()
    if not all(isinstance(row, Mapping) for row in rows):
        raise TypeError("a table is a path, bytes, a data frame, or a mapping for each row")
    writer = csv.DictWriter(text, dict.fromkeys(name for row in rows for name in row))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def name_for(content: bytes) -> str:
    """The same content is then stored once, however often it is sent."""
    return f"table-{hashlib.sha256(content).hexdigest()[:16]}"


def system_parts(system: System) -> Iterator[System]:
    """The first part has every field but the rows."""
    head = {field.name: value for field, value in system.ListFields()}
    rows = head.pop("stock_points", [])
    yield System(**head)
    part: list[StockPoint] = []
    size = 0
    for row in rows:
        part.append(row)
        size += row.ByteSize()
        if size >= _PART_BYTES or len(part) == _PART_ROWS:
            yield System(stock_points=part)
            part, size = [], 0
    yield System(stock_points=part)
