"""Draws frame error rates from the built-in simulator, and from a channel written in NumPy."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import qcpolar


def own_channel_fer(code: qcpolar.Code, ebn0_db: float, frames: int) -> float:
    rng, qpsk = np.random.default_rng(1), qcpolar.Constellation("qpsk")
    bits = rng.integers(0, 2, (frames, code.payload_bits), dtype=np.uint8)
    symbols = qpsk.map(qcpolar.Encoder(code).encode(bits))
    n0 = 10 ** (-ebn0_db / 10) / (code.rate * qpsk.bits_per_symbol)
    noise = rng.normal(size=symbols.shape) + 1j * rng.normal(size=symbols.shape)
    llrs = qpsk.demap(symbols + noise * np.sqrt(n0 / 2), n0, bits=code.transmitted_bits)
    result = qcpolar.Decoder(code).decode(llrs)
    return float(np.mean(np.any(result.bits != bits, axis=-1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000, help="the most at each point")
    parser.add_argument("--output", default="fer.png")
    arguments = parser.parse_args()

    code, levels = qcpolar.Code("r12-4k-v2"), np.linspace(0.8, 1.4, 4)
    rates = qcpolar.simulate(code, levels, modulation="qpsk", max_frames=arguments.frames)
    own = [own_channel_fer(code, level, arguments.frames) for level in levels]
    for level, simulated, measured in zip(levels, rates.fer, own, strict=True):
        print(f"{level:.1f} dB  {simulated:.2e}  {measured:.2e}")

    _, axes = plt.subplots()
    axes.plot(levels, rates.fer, label="qcpolar.simulate, with its 95% interval")
    axes.fill_between(levels, rates.fer_low, rates.fer_high, alpha=0.2)
    axes.plot(levels, own, "o", label="a channel in NumPy")
    axes.set(title=code.name, xlabel="Eb/N0 (dB)", ylabel="FER", yscale="log")
    axes.legend()
    plt.savefig(arguments.output)


if __name__ == "__main__":
    main()
