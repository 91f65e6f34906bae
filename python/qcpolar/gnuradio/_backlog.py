"""Output that waits for room, since a frame can be longer than a buffer of GNU Radio."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import NDArray


class Backlog:
    def __init__(self) -> None:
        self._pieces: deque[tuple[NDArray[Any], Mapping[str, object]]] = deque()

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, items: NDArray[Any], tags: Mapping[str, object] | None = None) -> None:
        """The first of the items gets the tags."""
        if len(items):
            self._pieces.append((items, tags or {}))

    def write(self, block: gr.basic_block, room: NDArray[Any]) -> int:
        """Fills the block's output as far as it can, and returns the number of items."""
        written = 0
        while self._pieces and written < len(room):
            items, tags = self._pieces.popleft()
            for key, value in tags.items():
                offset = block.nitems_written(0) + written
                block.add_item_tag(0, offset, pmt.intern(key), pmt.to_pmt(value))
            count = min(len(items), len(room) - written)
            room[written : written + count] = items[:count]
            written += count
            if count < len(items):
                self._pieces.appendleft((items[count:], {}))
        return written
