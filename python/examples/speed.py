"""Measures the decoder as `qcpolar bench` does: in a batch, and one frame at a time."""

import argparse
import statistics
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import qcpolar


def noisy_llrs(code: qcpolar.Code, ebn0_db: float, frames: int) -> NDArray[np.int8]:
    rng, bpsk = np.random.default_rng(1), qcpolar.Constellation("bpsk")
    bits = rng.integers(0, 2, (frames, code.payload_bits), dtype=np.uint8)
    symbols = bpsk.map(qcpolar.Encoder(code).encode(bits))
    n0 = 10 ** (-ebn0_db / 10) / code.rate
    return bpsk.demap(symbols + rng.normal(0, np.sqrt(n0 / 2), symbols.shape), n0, dtype=np.int8)


def median_seconds(call: Callable[[], object]) -> float:
    times, end = [], time.perf_counter() + 1
    while (started := time.perf_counter()) < end:
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code")
    parser.add_argument("--ebn0", type=float, default=1.5)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--frames", type=int, default=512)
    arguments = parser.parse_args()

    code = qcpolar.Code(arguments.code)
    decoder = qcpolar.Decoder(code, threads=arguments.threads)
    llrs = noisy_llrs(code, arguments.ebn0, arguments.frames)
    frames = list(llrs)
    calls = {
        "One call for all": lambda: decoder.decode(llrs).payload,
        "One call for each": lambda: sum(bool(decoder.decode(frame).ok) for frame in frames),
    }
    for name, call in calls.items():
        micros = 1e6 * median_seconds(call) / len(frames)
        print(f"{name}: {code.payload_bits / micros:.0f} Mb/s, {micros:.1f} µs a frame")


if __name__ == "__main__":
    main()
