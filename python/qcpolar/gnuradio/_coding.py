"""A plain encoder and decoder, for flowgraphs that find their frames themselves."""

from itertools import pairwise
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

import qcpolar

from ._converter import Converter


class _Framed(Converter):
    """Cuts its input into frames: from the start of the stream, or of each tagged packet."""

    _length_tag: str | None

    def _cut_into(self, frame_items: int, item: type[np.generic]) -> None:
        self._frame_items = frame_items
        self._rest: NDArray[Any] = np.empty(0, item)
        self._left_in_packet = 0

    def _take_frames(self, frames: NDArray[Any]) -> None:
        """Gets whole frames, one in each row."""
        raise NotImplementedError

    def _end_packet(self) -> None:
        """Fills or drops the `_rest`, which is less than a frame."""
        raise NotImplementedError

    def _take(self, items: NDArray[Any]) -> None:
        if not self._length_tag:
            self._cut(items)
            return
        tags = self._worker.get_tags_in_window(0, 0, len(items), pmt.intern(self._length_tag))
        lengths = {tag.offset - self._worker.nitems_read(0): tag.value for tag in tags}
        for start, end in pairwise(sorted({0, *lengths, len(items)})):
            if start in lengths:
                self._end_packet()
                self._left_in_packet = max(int(pmt.to_python(lengths[start])), 0)
            piece = items[start:end][: self._left_in_packet]
            self._left_in_packet -= len(piece)
            self._cut(piece)
            if not self._left_in_packet:
                self._end_packet()

    def _finish(self) -> None:
        self._end_packet()

    def _cut(self, items: NDArray[Any]) -> None:
        joined = np.concatenate([self._rest, items])
        whole = len(joined) - len(joined) % self._frame_items
        self._rest = joined[whole:]
        if whole:
            self._take_frames(joined[:whole].reshape(-1, self._frame_items))

    def _fill_with_zeros(self) -> None:
        self._cut(np.zeros(-len(self._rest) % self._frame_items, self._rest.dtype))


class Encoder(_Framed):
    """Turns packed payloads into codewords with one bit in each byte. Zeros fill the last.

    With a `length_tag`, each tagged packet starts a frame, and each codeword gets that tag.
    """

    def __init__(self, code: qcpolar.Code | str, *, length_tag: str | None = None) -> None:
        self._encoder, self._length_tag = qcpolar.Encoder(code), length_tag
        super().__init__("qcpolar_encoder", np.uint8, np.uint8)

    def _begin(self) -> None:
        self._cut_into(self._encoder.code.payload_bytes, np.uint8)

    def _take_frames(self, frames: NDArray[np.uint8]) -> None:
        for word in self._encoder.encode(frames.tobytes()):
            self._backlog.add(word, {self._length_tag: len(word)} if self._length_tag else None)

    def _end_packet(self) -> None:
        self._fill_with_zeros()


class Decoder(_Framed):
    """Turns float LLRs into packed payloads. `options` are those of a `qcpolar.Decoder`.

    As in GNU Radio, a positive value means 1 and the scale is unknown, unless they say otherwise.
    Good frames go to the stream and to `pdus`, and the others to `failed` alone. Each has `frame`,
    `status`, `iterations` and `snr_db`, as tags or as metadata.

    With a `length_tag`, each tagged packet starts a frame, and each payload gets that tag. What is
    left of a packet is filled with erasures if it is more than half a frame, and otherwise dropped.
    """

    def __init__(
        self, code: qcpolar.Code | str, *, length_tag: str | None = None, **options: Any
    ) -> None:
        defaults = {"llr_sign": "positive-is-one", "llr_scale": "auto", "threads": 1}
        self._code, self._length_tag = qcpolar.Code(code), length_tag
        self._options = {**defaults, "measure_channel": True, **options}
        super().__init__("qcpolar_decoder", np.float32, np.uint8, ["pdus", "failed"])

    def _begin(self) -> None:
        self._decoder = qcpolar.Decoder(self._code, **self._options)
        self._cut_into(self._code.transmitted_bits, np.float32)
        self._frames = 0

    def _take_frames(self, frames: NDArray[np.float32]) -> None:
        result = self._decoder.decode(frames, progress=False)
        length = {self._length_tag: self._code.payload_bytes} if self._length_tag else {}
        for row, payload in enumerate(result.payload):
            metadata = {
                "frame": self._frames,
                "status": str(result.status[row]),
                "iterations": int(result.iterations[row]),
                "snr_db": float(result.snr_db[row]),
            }
            self._frames += 1
            self._publish("pdus" if result.ok[row] else "failed", metadata, payload)
            if result.ok[row]:
                self._backlog.add(payload, metadata | length)

    def _end_packet(self) -> None:
        count = len(self._rest)
        if self._length_tag and 2 * count > self._frame_items:
            self._fill_with_zeros()
        elif count and not self._length_tag:
            self._worker.warn(f"dropped the last {count} LLRs, which make no whole frame")
        self._rest = self._rest[:0]
