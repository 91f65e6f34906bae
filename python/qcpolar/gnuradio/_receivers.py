"""The symbols of a link to bytes or PDUs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import Code, Frame, LinkStatistics, Receiver
from ._converter import Converter


class _LinkReceiver(Converter):
    def __init__(
        self, name: str, receiver: Receiver, gives: DTypeLike | None, ports: Sequence[str] = ()
    ) -> None:
        super().__init__(name, np.complex64, gives, ports)
        self._receiver = receiver

    @property
    def statistics(self) -> LinkStatistics:
        """The state of the link, and its counts so far."""
        return self._receiver.statistics

    def _deliver(self, frame: Frame) -> None:
        raise NotImplementedError

    def _take(self, items: NDArray[np.complex64]) -> None:
        self._deliver_all(self._receiver.receive(items))

    def _finish(self) -> None:
        self._deliver_all(self._receiver.flush())

    def _deliver_all(self, frames: list[Frame]) -> None:
        for frame in frames:
            if frame.missing_before:
                self._warn(f"frames missing before frame {frame.sequence}: {frame.missing_before}")
            self._deliver(frame)


class StreamReceiver(_LinkReceiver):
    """Turns symbols into verified bytes. `options` are those of a `qcpolar.Receiver`.

    The first byte of each frame has the tags `iterations` and `snr_db`, and after a hole
    `missing_frames`.
    """

    def __init__(self, code: Code | str, **options: Any) -> None:
        receiver = Receiver(code, max_packet_bytes=0, **options)
        super().__init__("qcpolar_stream_receiver", receiver, np.uint8)
        self._missing_frames = 0

    def _deliver(self, frame: Frame) -> None:
        # A frame with no data has no byte to tag.
        self._missing_frames += frame.missing_before
        if frame.data:
            tags = {"iterations": frame.iterations, "snr_db": frame.snr_db}
            if self._missing_frames:
                tags["missing_frames"], self._missing_frames = self._missing_frames, 0
            self._backlog.add(np.frombuffer(frame.data, np.uint8), tags)

    def _finish(self) -> None:
        super()._finish()
        if not self.statistics.is_complete:
            self._warn("the symbols have ended, and the transmission is incomplete")


class PduReceiver(_LinkReceiver):
    """Puts each whole, verified packet on `pdus`. `options` are those of a `qcpolar.Receiver`.

    A PDU has `status`, `frames`, the most `iterations` and the least `snr_db` of those, and the
    `missing_frames` since the PDU before it.
    """

    def __init__(self, code: Code | str, **options: Any) -> None:
        super().__init__("qcpolar_pdu_receiver", Receiver(code, **options), None, ["pdus"])
        self._missing_frames = self._frames = self._iterations = 0
        self._snr_db = float("inf")

    def _deliver(self, frame: Frame) -> None:
        if frame.starts_packet:
            self._frames, self._iterations, self._snr_db = 0, 0, float("inf")
        self._frames += 1
        self._iterations = max(self._iterations, frame.iterations)
        self._snr_db = min(self._snr_db, frame.snr_db)
        self._missing_frames += frame.missing_before
        if frame.packet is not None:
            metadata = {
                "status": "verified",
                "frames": self._frames,
                "iterations": self._iterations,
                "snr_db": self._snr_db,
                "missing_frames": self._missing_frames,
            }
            self._publish("pdus", metadata, frame.packet)
            self._missing_frames = 0
