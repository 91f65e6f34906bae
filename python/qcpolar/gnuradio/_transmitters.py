"""Bytes or PDUs to the symbols of a link."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import Code, LinkMode, Transmitter
from ._backlog import Backlog, Tags
from ._block import WORK_DONE, Block
from ._converter import Converter

# A burst is made whole so that its length is known. It takes no more packets once it is this long.
BURST_SYMBOLS = 1 << 20
# Beyond this, PDUs that wait are dropped. Each counts with the memory of its entry.
QUEUE_BYTES, ENTRY_BYTES = 1 << 28, 256
# What a PDU can tell a radio about its burst.
RADIO_KEYS = ["tx_time", "tx_freq", "tx_command"]
PDUS, SYSTEM = pmt.intern("pdus"), pmt.intern("system")


class _Sender:
    """Has a `Transmitter` for each run."""

    def _set_up(self, code: Code | str | None, options: dict[str, Any]) -> None:
        self._code, self._options = None if code is None else Code(code), options
        self._mode: LinkMode | None = None

    def _make_transmitter(self) -> None:
        self._transmitter = Transmitter(self._code, **self._options)
        if self._mode is not None:
            self._transmitter.mode = self._mode

    def set_mode(self, mode: LinkMode | str | int) -> None:
        """In format 2, changes the code and the modulation from the next frame on."""
        self._transmitter.mode = mode
        self._mode = self._transmitter.mode


class StreamTransmitter(Converter, _Sender):
    """Turns a stream of bytes into symbols. `options` are those of a `qcpolar.Transmitter`.

    When a byte has waited for `max_delay` seconds, it sends what it holds and a tail. The end of
    the input ends the transmission. Each burst has the tags `tx_sob` and `tx_eob`.
    """

    def __init__(
        self, code: Code | str | None = None, *, max_delay: float = 0.5, **options: Any
    ) -> None:
        self._set_up(code, {"max_delay": float(max_delay), **options})
        super().__init__("qcpolar_stream_transmitter", np.uint8, np.complex64)
        self._worker.wake_within(max_delay)

    def _begin(self) -> None:
        self._make_transmitter()
        self._is_in_burst = False

    def _take(self, items: NDArray[np.uint8]) -> float | None:
        self._add(self._transmitter.send(items, then="more"))
        return self._transmitter.time_left

    def _pause(self) -> None:
        self._add(self._transmitter.send(b"", then="pause"))

    def _finish(self) -> None:
        self._add(self._transmitter.send(b"", then="end"))

    def _add(self, symbols: NDArray[np.complex64]) -> None:
        if len(symbols):
            first = None if self._is_in_burst else {"tx_sob": True}
            # Only the end of a burst leaves no byte waiting.
            self._is_in_burst = self._transmitter.time_left is not None
            self._backlog.add(symbols, first, None if self._is_in_burst else {"tx_eob": True})


@dataclass(slots=True)
class _Packet:
    data: bytes
    tags: Tags
    arrived: float
    precedes_loss: bool = False


class PduTransmitter(Block, _Sender):
    """Sends each PDU on `pdus` as a packet. `options` are those of a `qcpolar.Transmitter`.

    Packets that wait go out back to back, in a burst with a lead-in and a tail. Less than a frame
    waits up to `max_delay` seconds for more. A burst has the tags `tx_sob`, `tx_eob` and
    `length_tag`. A PDU with `tx_time`, `tx_freq` or `tx_command` starts a burst, and passes those
    on. The transmission ends when all sources of PDUs are done.
    """

    def __init__(
        self,
        code: Code | str | None = None,
        *,
        max_delay: float = 0.0,
        length_tag: str | None = "packet_len",
        **options: Any,
    ) -> None:
        if not 0 <= max_delay < math.inf:
            raise ValueError(f"invalid `max_delay`: {max_delay} is no time in seconds")
        super().__init__("qcpolar_pdu_transmitter", None, np.complex64)
        self._max_delay, self._length_tag = max_delay, length_tag
        self._set_up(code, options)
        self._restart()
        self.wake_within(max_delay or math.inf)
        self.message_port_register_in(PDUS)
        # Without a handler, the scheduler would drop PDUs from its own queue in silence.
        self.set_msg_handler(PDUS, self._queue)
        # GNU Radio's handler would end the block with the first source.
        self.set_msg_handler(SYSTEM, self._count_ended_source)

    def _restart(self) -> None:
        self._make_transmitter()
        self._backlog = Backlog()
        self._waiting: deque[_Packet] = deque()
        self._waiting_bytes = 0
        self._is_open = False

    def _join(self, top_blocks: Sequence[gr.top_block]) -> None:
        edges = {edge for graph in top_blocks for edge in graph.msg_edge_list().splitlines()}
        sources = sum(edge.endswith(f"->{self.alias()}:pdus") for edge in edges)
        # No source runs yet, so any word of an end is from the run before.
        while sources and self.nmsgs(SYSTEM):
            self.delete_head_nowait(SYSTEM)
        self._live_sources = max(sources, 1)

    def _count_ended_source(self, message: Any) -> None:
        if pmt.is_pair(message) and str(pmt.car(message)) == "done":
            self._live_sources -= bool(pmt.to_python(pmt.cdr(message)))

    def _queue(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            self.warn("dropped a message that is no PDU of bytes")
        elif self._waiting_bytes + ENTRY_BYTES * len(self._waiting) > QUEUE_BYTES:
            if not self._waiting[-1].precedes_loss:
                self.warn("dropping PDUs, because they come faster than they are sent")
            self._waiting[-1].precedes_loss = True
        else:
            data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
            self._waiting.append(_Packet(data, _radio_tags(pmt.car(message)), time.monotonic()))
            self._waiting_bytes += len(data)

    def _work(self, inputs: Sequence[NDArray[Any]], room: NDArray[Any]) -> int:
        has_ended = self._live_sources <= 0 and not self.nmsgs(PDUS)
        if not self._backlog:
            if has_ended and not (self._waiting or self._is_open):
                return WORK_DONE
            if has_ended or self._is_due():
                self._send_burst(has_ended)
        return self._backlog.write(self, room)

    def _is_due(self) -> bool:
        return bool(self._waiting) and (
            self._waiting_bytes >= self._transmitter.frame_bytes
            or time.monotonic() >= self._waiting[0].arrived + self._max_delay
        )

    def _send_burst(self, has_ended: bool) -> None:
        send, waiting = self._transmitter.send, self._waiting
        tags = {"tx_sob": True, **(waiting[0].tags if waiting else {})}
        pieces: list[NDArray[np.complex64]] = []
        length, is_loss_next = 0, False
        while waiting and length < BURST_SYMBOLS and not is_loss_next:
            if pieces and waiting[0].tags:
                break
            packet = waiting.popleft()
            self._waiting_bytes -= len(packet.data)
            pieces.append(send(packet.data, then="end-packet"))
            length, is_loss_next = length + len(pieces[-1]), packet.precedes_loss
        self._is_open = not has_ended or bool(waiting) or is_loss_next
        symbols = np.concatenate([*pieces, send(b"", then="pause" if self._is_open else "end")])
        if is_loss_next:
            # A frame that is numbered and never sent shows the loss to the receiver.
            send(b"", then="end-packet")
            send(b"", then="pause")
        if self._length_tag:
            tags[self._length_tag] = len(symbols)
        self._backlog.add(symbols, tags, {"tx_eob": True})


def _radio_tags(metadata: Any) -> Tags:
    if pmt.is_null(metadata) or not pmt.is_dict(metadata):
        return {}
    values = {key: pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL) for key in RADIO_KEYS}
    return {key: value for key, value in values.items() if not pmt.is_null(value)}
