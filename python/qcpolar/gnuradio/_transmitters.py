"""Bytes or PDUs to the symbols of a link."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import Code, Transmitter
from ._backlog import Backlog
from ._converter import Converter


class StreamTransmitter(Converter):
    """Turns a stream of bytes into symbols. `options` are those of a `qcpolar.Transmitter`.

    When the input is idle for half a second, it sends what it holds and a tail. The end of the
    input ends the transmission.
    """

    def __init__(self, code: Code | str, **options: Any) -> None:
        self._transmitter = Transmitter(code, **options)
        super().__init__("qcpolar_stream_transmitter", np.uint8, np.complex64)

    def _take(self, items: NDArray[np.uint8]) -> None:
        self._backlog.add(self._transmitter.send(items, then="more"))

    def _pause(self) -> None:
        self._backlog.add(self._transmitter.send(b"", then="pause"))

    def _finish(self) -> None:
        self._backlog.add(self._transmitter.send(b"", then="end"))


class PduTransmitter(gr.sync_block):
    """Sends each PDU on `pdus` as a packet. `options` are those of a `qcpolar.Transmitter`.

    Packets that wait go out back to back, in one burst with a lead-in and a tail. The transmission
    ends when the source of the PDUs is done.
    """

    def __init__(self, code: Code | str, **options: Any) -> None:
        super().__init__("qcpolar_pdu_transmitter", None, [np.complex64])
        self._transmitter = Transmitter(code, **options)
        self._backlog = Backlog()
        self._is_open = False
        self._port = pmt.intern("pdus")
        # With no handler, PDUs wait in the scheduler's queue, which is bounded.
        self.message_port_register_in(self._port)

    def work(self, _inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]) -> int:
        while not self._backlog and self.nmsgs(self._port):
            self._send(self.delete_head_nowait(self._port))
        if not self._backlog and self._is_open:
            self._is_open = not self.finished()
            self._backlog.add(self._transmitter.send(b"", then="pause" if self._is_open else "end"))
        return self._backlog.write(self, outputs[0])

    def _send(self, message: Any) -> None:
        if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
            packet = bytes(pmt.u8vector_elements(pmt.cdr(message)))
            self._backlog.add(self._transmitter.send(packet, then="end-packet"))
            self._is_open = True
        else:
            self.logger.warn("dropped a message that is no PDU of bytes")
