"""The symbols of a link to bytes or PDUs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import DTypeLike, NDArray

from .. import Code, FailedFrame, Frame, LinkStatistics, Receiver
from ._converter import Converter

# After so long without input, the frames that other threads have decoded are collected.
IDLE_SECONDS = 0.05
SAMPLES: dict[str, DTypeLike] = {
    "cf32": np.complex64,
    "cs16": (np.int16, 2),
    "cs8": (np.int8, 2),
    "cu8": (np.uint8, 2),
    "f32": np.float32,
    "s8": np.int8,
}


class _LinkReceiver(Converter):
    def __init__(
        self,
        name: str,
        code: Code | str | None,
        options: dict[str, Any],
        gives: DTypeLike | None,
        ports: Sequence[str] = (),
    ) -> None:
        samples = options.pop("samples", "cf32")
        if samples not in SAMPLES:
            raise ValueError(f"`samples` must be one of {', '.join(SAMPLES)}, not {samples!r}")
        self._code, self._options = None if code is None else Code(code), options
        super().__init__(name, SAMPLES[samples], gives, ports)

    @property
    def statistics(self) -> LinkStatistics:
        """The state of the link, and its counts in the current or the latest run."""
        return self._receiver.statistics

    def _deliver(self, frame: Frame) -> None:
        raise NotImplementedError

    def _report(self, failed: FailedFrame) -> None:
        """Hears of each frame that did not decode."""

    def _begin(self) -> None:
        self._receiver = Receiver(self._code, **self._options)
        self._missing_frames = 0

    def _take(self, items: NDArray[Any]) -> float:
        self._pass_on(self._receiver.receive(items, then="more", failures=True))
        return IDLE_SECONDS

    def _pause(self) -> None:
        self._pass_on(self._receiver.receive([], failures=True))

    def _finish(self) -> None:
        self._pass_on(self._receiver.receive([], then="end", failures=True))

    def _pass_on(self, events: Sequence[Frame | FailedFrame]) -> None:
        for event in events:
            if isinstance(event, FailedFrame):
                self._report(event)
                continue
            if missing := event.missing_before:
                self._worker.warn(f"frames missing before frame {event.sequence}: {missing}")
                self._missing_frames += missing
            self._deliver(event)


def _carrier(frame: Frame | FailedFrame) -> dict[str, object]:
    return {"mode": frame.mode.number, "frequency_offset": frame.frequency_offset}


class StreamReceiver(_LinkReceiver):
    """Turns symbols into verified bytes. `options` are `samples` and those of a `qcpolar.Receiver`.

    The first byte of each frame has the tags `iterations`, `snr_db`, `mode` and `frequency_offset`,
    and after a hole `missing_frames`.
    """

    def __init__(self, code: Code | str | None = None, **options: Any) -> None:
        options["max_packet_bytes"] = 0
        super().__init__("qcpolar_stream_receiver", code, options, np.uint8)

    def _deliver(self, frame: Frame) -> None:
        # A frame with no data has no byte to tag, and the stream has gone past a late one.
        if frame.data and not frame.is_late:
            tags = {"iterations": frame.iterations, "snr_db": frame.snr_db, **_carrier(frame)}
            if self._missing_frames:
                tags["missing_frames"], self._missing_frames = self._missing_frames, 0
            self._backlog.add(np.frombuffer(frame.data, np.uint8), tags)

    def _finish(self) -> None:
        super()._finish()
        if not self.statistics.is_complete:
            self._worker.warn("the symbols have ended, and the transmission is incomplete")


class PduReceiver(_LinkReceiver):
    """Puts each whole, verified packet on `pdus`. `options` are as for a `StreamReceiver`.

    A PDU has `status`, `frames`, the most `iterations` and the least `snr_db` of those, the `mode`
    and `frequency_offset` of the last, and the `missing_frames` since the PDU before it.

    The LLRs of a frame that does not decode go to `failed`, with its `mode`, `place`, `number`,
    `snr_db` and `frequency_offset`. Such a PDU on `retry`, with the sum of several, is decoded.
    """

    def __init__(self, code: Code | str | None = None, **options: Any) -> None:
        super().__init__("qcpolar_pdu_receiver", code, options, None, ["pdus", "failed"])
        self._listen("retry", self._retry)

    def _begin(self) -> None:
        super()._begin()
        self._frames, self._iterations, self._snr_db = 0, 0, math.inf

    def _deliver(self, frame: Frame) -> None:
        if frame.starts_packet:
            self._frames, self._iterations, self._snr_db = 0, 0, math.inf
        self._frames += 1
        self._iterations = max(self._iterations, frame.iterations)
        self._snr_db = min(self._snr_db, frame.snr_db)
        if frame.packet is not None:
            metadata = {
                "status": "verified",
                "frames": self._frames,
                "iterations": self._iterations,
                "snr_db": self._snr_db,
                "missing_frames": self._missing_frames,
                **_carrier(frame),
            }
            self._publish("pdus", metadata, np.frombuffer(frame.packet, np.uint8))
            self._missing_frames = 0

    def _report(self, failed: FailedFrame) -> None:
        metadata = {"place": failed.place, "number": failed.number, "snr_db": failed.snr_db}
        self._publish("failed", metadata | _carrier(failed), failed.llrs)

    def _retry(self, message: Any) -> None:
        try:
            mode = pmt.to_long(pmt.dict_ref(pmt.car(message), pmt.intern("mode"), pmt.PMT_NIL))
            self._pass_on(self._receiver.retry(mode, pmt.f32vector_elements(pmt.cdr(message))))
        except (RuntimeError, ValueError) as error:
            self._worker.warn(f"dropped a message that is no PDU of LLRs with a mode: {error}")
