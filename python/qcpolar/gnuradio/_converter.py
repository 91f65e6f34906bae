"""The base of the blocks that take a stream, and must know when it ends."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import DTypeLike, NDArray

from ._backlog import Backlog
from ._block import Block, Wrapper


class Converter(Wrapper):
    """Turns a stream into another of any length, and into PDUs on the named `ports`.

    A Python block cannot ask whether its input has ended, but it can ask another block whether that
    is done. So the input first passes through a copy.
    """

    def __init__(
        self, name: str, takes: DTypeLike, gives: DTypeLike | None, ports: Sequence[str] = ()
    ) -> None:
        super().__init__(name, _signature(takes), _signature(gives))
        self._backlog = Backlog()
        self._begin()
        self._entry = blocks.copy(np.dtype(takes).itemsize)
        self._worker = _Worker(self, name, takes, gives or np.uint8)
        # The scheduler ends a block with no output before that can finish its work.
        self._parts = [self._entry, self._worker, *([] if gives else [blocks.null_sink(1)])]
        self.connect(self, *self._parts, *([self] if gives else []))
        for port in ports:
            self._worker.message_port_register_out(pmt.intern(port))
            self.message_port_register_hier_out(port)
            self.msg_connect(self._worker, port, self, port)

    def _begin(self) -> None:
        """Makes all the state of a run."""
        raise NotImplementedError

    def _take(self, items: NDArray[Any]) -> float | None:
        """Gets each piece of the input, which is valid only during the call.

        It may return the seconds after which `_pause` is due, unless more input comes.
        """
        raise NotImplementedError

    def _pause(self) -> None:
        """Is called once when the input has been idle for that long."""

    def _finish(self) -> None:
        """Is called once after the last input."""

    def _listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Adds the one input port for messages."""
        self._worker.handler = handler
        self._worker.message_port_register_in(pmt.intern(port))
        self._worker.set_msg_handler(pmt.intern(port), self._worker.handle)
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, self._worker, port)

    def _publish(self, port: str, metadata: Mapping[str, object], data: NDArray[Any]) -> None:
        name = pmt.intern(port)
        # Making a PDU can take longer than decoding its frame.
        if not pmt.is_null(self._worker.message_subscribers(name)):
            make = pmt.init_u8vector if data.dtype == np.uint8 else pmt.init_f32vector
            vector = make(len(data), data.tolist())
            self._worker.message_port_pub(name, pmt.cons(pmt.to_pmt(metadata), vector))

    def to_basic_block(self) -> Any:
        # A block that is connected again must stay alive again.
        self._worker.to_basic_block()
        return self._impl.to_basic_block()

    # A hierarchical block with a message port counts itself among its parts, so GNU Radio's own
    # versions of these five would call themselves until the stack overflows.

    def set_processor_affinity(self, mask: Sequence[int]) -> None:
        for part in self._parts:
            part.set_processor_affinity(mask)

    def unset_processor_affinity(self) -> None:
        for part in self._parts:
            part.unset_processor_affinity()

    def processor_affinity(self) -> list[int]:
        return list(self._worker.processor_affinity())

    def set_log_level(self, level: str) -> None:
        for part in self._parts:
            part.set_log_level(level)

    def log_level(self) -> str:
        return str(self._worker.log_level())


def _signature(item: DTypeLike | None) -> gr.io_signature:
    return gr.io_signature(1, 1, np.dtype(item).itemsize) if item else gr.io_signature(0, 0, 0)


class _Worker(Block):
    handler: Callable[[Any], None]

    def __init__(self, owner: Converter, name: str, takes: DTypeLike, gives: DTypeLike) -> None:
        super().__init__(name, takes, gives)
        self._owner = owner
        self._is_open = self._had_ended = False
        self._pause_at = math.inf

    def _restart(self) -> None:
        self._is_open, self._pause_at = False, math.inf
        self._owner._backlog = Backlog()
        self._owner._begin()

    def _join(self, top_blocks: Sequence[gr.top_block]) -> None:
        self._had_ended = False

    def handle(self, message: Any) -> None:
        # GNU Radio looks a handler up by its name, in the block.
        self.handler(message)

    def forecast(self, _room: int, _inputs: int) -> list[int]:
        is_ending = self._is_open and self._owner._entry.detail().done()
        return [0 if self._owner._backlog or is_ending or time.monotonic() > self._pause_at else 1]

    def _work(self, inputs: Sequence[NDArray[Any]], room: NDArray[Any]) -> int:
        # New input waits for the backlog, which bounds the memory.
        if not self._owner._backlog:
            self._advance(inputs[0])
        # The last items may have come since the scheduler counted, so this is for the next call.
        self._had_ended = self._owner._entry.detail().done()
        return self._owner._backlog.write(self, room)

    def _advance(self, items: NDArray[Any]) -> None:
        if len(items):
            patience = self._owner._take(items)
            self.consume_each(len(items))
            self._is_open = True
            self._pause_at = math.inf if patience is None else time.monotonic() + patience
        elif self._is_open and self._had_ended:
            self._is_open, self._pause_at = False, math.inf
            self._owner._finish()
        elif time.monotonic() > self._pause_at:
            self._pause_at = math.inf
            self._owner._pause()
