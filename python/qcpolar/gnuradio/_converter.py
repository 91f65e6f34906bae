"""The base of the blocks that take a stream, and must know when it ends."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import DTypeLike, NDArray

from ._backlog import Backlog

# As in `qcpolar transmit`.
IDLE_SECONDS = 0.5


class Converter(gr.hier_block2):
    """Turns a stream into another of any length, and into PDUs on the named `ports`.

    A Python block cannot ask whether its input has ended, but it can ask another block whether that
    is done. So the input first passes through a copy.
    """

    def __init__(
        self, name: str, takes: DTypeLike, gives: DTypeLike | None, ports: Sequence[str] = ()
    ) -> None:
        super().__init__(name, _signature(takes), _signature(gives))
        self._backlog = Backlog()
        self._entry = blocks.copy(np.dtype(takes).itemsize)
        self._worker = _Worker(self, name, takes, gives or np.uint8)
        # The scheduler ends a block with no output before that can finish its work.
        self.connect(self, self._entry, self._worker, self if gives else blocks.null_sink(1))
        for port in ports:
            self._worker.message_port_register_out(pmt.intern(port))
            self.message_port_register_hier_out(port)
            self.msg_connect(self._worker, port, self, port)

    def _take(self, items: NDArray[Any]) -> None:
        """Gets each piece of the input, which is valid only during the call."""
        raise NotImplementedError

    def _pause(self) -> None:
        """Is called once when the input has been idle for a while."""

    def _finish(self) -> None:
        """Is called once after the last input."""

    def _publish(self, port: str, metadata: Mapping[str, object], data: bytes) -> None:
        name = pmt.intern(port)
        # Making a PDU can take longer than decoding its frame.
        if not pmt.is_null(self._worker.message_subscribers(name)):
            vector = pmt.init_u8vector(len(data), list(data))
            self._worker.message_port_pub(name, pmt.cons(pmt.to_pmt(metadata), vector))

    def _warn(self, message: str) -> None:
        self._worker.logger.warn(message)


def _signature(item: DTypeLike | None) -> gr.io_signature:
    return gr.io_signature(1, 1, np.dtype(item).itemsize) if item else gr.io_signature(0, 0, 0)


class _Worker(gr.basic_block):
    def __init__(self, owner: Converter, name: str, takes: DTypeLike, gives: DTypeLike) -> None:
        super().__init__(name, [takes], [gives])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._owner = owner
        self._is_open = False
        self._pause_at = float("inf")

    def forecast(self, _room: int, _inputs: int) -> list[int]:
        has_work = self._owner._backlog or self._is_ending() or time.monotonic() > self._pause_at
        return [0 if has_work else 1]

    def general_work(self, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]) -> int:
        # New input waits for the backlog, which bounds the memory.
        if not self._owner._backlog:
            self._advance(inputs[0])
        return self._owner._backlog.write(self, outputs[0])

    def _advance(self, items: NDArray[Any]) -> None:
        if len(items):
            self._owner._take(items)
            self.consume_each(len(items))
            self._is_open, self._pause_at = True, time.monotonic() + IDLE_SECONDS
        elif self._is_ending():
            self._is_open, self._pause_at = False, float("inf")
            self._owner._finish()
        elif time.monotonic() > self._pause_at:
            self._pause_at = float("inf")
            self._owner._pause()

    def _is_ending(self) -> bool:
        entry = self._owner._entry
        has_ended = entry.detail().done() and entry.nitems_written(0) == self.nitems_read(0)
        return self._is_open and bool(has_ended)
