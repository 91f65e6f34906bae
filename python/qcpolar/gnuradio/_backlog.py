"""Output that waits for room, since a frame can be longer than a buffer of GNU Radio."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import pmt
from gnuradio import gr
from numpy.typing import NDArray

Tags = Mapping[str, object]


class Backlog:
    def __init__(self) -> None:
        self._pieces: deque[tuple[NDArray[Any], Tags]] = deque()

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def add(self, items: NDArray[Any], first: Tags | None = None, last: Tags | None = None) -> None:
        """The first and the last of the items get these tags."""
        if last and len(items) > 1:
            self._pieces += [(items[:-1], first or {}), (items[-1:], last)]
        elif len(items):
            self._pieces.append((items, {**(first or {}), **(last or {})}))

    def write(self, block: gr.basic_block, room: NDArray[Any]) -> int:
        """Fills the block's output as far as it can, and returns the number of items."""
        written = 0
        while self._pieces and written < len(room):
            items, tags = self._pieces.popleft()
            for key, value in tags.items():
                stored = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
                block.add_item_tag(0, block.nitems_written(0) + written, pmt.intern(key), stored)
            count = min(len(items), len(room) - written)
            room[written : written + count] = items[:count]
            written += count
            if count < len(items):
                self._pieces.appendleft((items[count:], {}))
        return written
