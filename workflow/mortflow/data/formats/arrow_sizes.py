"""How large an Arrow file is once unpacked, which pyarrow tells only by unpacking it.

The numbers of the fields are those of File.fbs and Message.fbs in Arrow's specification.
"""

import struct
from dataclasses import dataclass
from typing import Any

import pyarrow as pa


@dataclass(frozen=True)
class _FlatTable:
    """A table in a FlatBuffer."""

    content: bytes
    start: int = 0

    def _number(self, kind: str, at: int) -> int:
        return struct.unpack_from(f"<{kind}", self.content, at)[0]

    def _follow(self, at: int) -> int:
        return at + self._number("I", at)

    def root(self) -> "_FlatTable":
        return _FlatTable(self.content, self._follow(0))

    def place(self, field: int) -> int:
        """Where a field is, or 0 if it is absent."""
        index, entry = self.start - self._number("i", self.start), 4 + 2 * field
        offset = self._number("H", index + entry) if entry < self._number("H", index) else 0
        return self.start + offset if offset else 0

    def integer(self, field: int) -> int:
        return self._number("q", self.place(field)) if self.place(field) else 0

    def table(self, field: int) -> "_FlatTable":
        return _FlatTable(self.content, self._follow(self.place(field)))

    def structs(self, field: int, layout: str) -> list[tuple[Any, ...]]:
        if not self.place(field):
            return []
        start = self._follow(self.place(field))
        size = self._number("I", start) * struct.calcsize(layout)
        return list(struct.iter_unpack(layout, self.content[start + 4 : start + 4 + size]))


def _batch_bytes(batch: _FlatTable, body: pa.Buffer) -> int:
    buffers = [(offset, length) for offset, length in batch.structs(2, "<qq") if length]
    if not batch.place(3):  # It is not compressed.
        return sum(length for _, length in buffers)
    return sum(max(struct.unpack_from("<q", body, offset)[0], length) for offset, length in buffers)


def unpacked_size(file: pa.Buffer) -> tuple[int, int]:
    """The rows and the bytes that a file declares."""
    end = file.size - len(b"ARROW1") - 4
    if file[end + 4 :].to_pybytes() != b"ARROW1":
        raise ValueError("its end is missing")
    footer = _FlatTable(file[end - struct.unpack_from("<i", file, end)[0] : end].to_pybytes()).root()
    rows = size = 0
    for field, is_dictionary in ((2, True), (3, False)):
        for offset, _, _ in footer.structs(field, "<qi4xq"):
            message = pa.ipc.read_message(file[offset:])
            header = _FlatTable(message.metadata.to_pybytes()).root().table(2)
            size += _batch_bytes(header.table(1) if is_dictionary else header, message.body)
            rows += 0 if is_dictionary else header.integer(0)
    return rows, size
