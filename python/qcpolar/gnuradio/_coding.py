"""A plain encoder and decoder, for flowgraphs that find their frames themselves."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

import qcpolar

from ._converter import Converter


class _Framer:
    """Cuts a stream into frames."""

    def __init__(self, length: int, item: DTypeLike) -> None:
        self._length = length
        self.rest: NDArray[Any] = np.empty(0, item)

    def cut(self, items: NDArray[Any]) -> NDArray[Any]:
        """Returns the frames that these items complete, one in each row."""
        joined = np.concatenate([self.rest, items])
        whole = len(joined) - len(joined) % self._length
        self.rest = joined[whole:]
        return joined[:whole].reshape(-1, self._length)


class Encoder(Converter):
    """Turns packed payloads into codewords with one bit in each byte. Zeros fill the last."""

    def __init__(self, code: qcpolar.Code | str) -> None:
        self._encoder = qcpolar.Encoder(code)
        self._framer = _Framer(self._encoder.code.payload_bytes, np.uint8)
        super().__init__("qcpolar_encoder", np.uint8, np.uint8)

    def _take(self, items: NDArray[np.uint8]) -> None:
        self._backlog.add(self._encoder.encode(self._framer.cut(items).tobytes()).ravel())

    def _finish(self) -> None:
        self._take(np.zeros(-len(self._framer.rest) % self._encoder.code.payload_bytes, np.uint8))


class Decoder(Converter):
    """Turns float LLRs into packed payloads. `options` are those of a `qcpolar.Decoder`.

    As in GNU Radio, a positive value means 1 and the scale is unknown, unless they say otherwise.
    Good frames go to the stream and to `pdus`, and the others to `failed` alone. Each has `frame`,
    `status`, `iterations` and `snr_db`, as tags or as metadata.
    """

    def __init__(self, code: qcpolar.Code | str, **options: Any) -> None:
        defaults = {"llr_sign": "positive-is-one", "llr_scale": "auto", "threads": 1}
        self._decoder = qcpolar.Decoder(code, **{**defaults, "measure_channel": True, **options})
        self._framer = _Framer(self._decoder.code.transmitted_bits, np.float32)
        self._frames = 0
        super().__init__("qcpolar_decoder", np.float32, np.uint8, ["pdus", "failed"])

    def _take(self, items: NDArray[np.float32]) -> None:
        result = self._decoder.decode(self._framer.cut(items), progress=False)
        for row, payload in enumerate(result.payload):
            metadata = {
                "frame": self._frames,
                "status": str(result.status[row]),
                "iterations": int(result.iterations[row]),
                "snr_db": float(result.snr_db[row]),
            }
            self._frames += 1
            self._publish("pdus" if result.ok[row] else "failed", metadata, payload.tobytes())
            if result.ok[row]:
                self._backlog.add(payload, metadata)

    def _finish(self) -> None:
        if len(self._framer.rest):
            self._warn(f"dropped the last {len(self._framer.rest)} LLRs, which make no whole frame")
