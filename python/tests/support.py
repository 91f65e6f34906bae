"""What the tests share: a channel that owes nothing to the package, and the command."""

import os
import subprocess
from pathlib import Path

import numpy as np

import qcpolar

ROOT = Path(__file__).parents[2]
SHORT = "r12-4k-v2"


def random_bits(rng, *shape):
    return rng.integers(0, 2, shape, dtype=np.uint8)


def complex_noise(rng, shape, n0):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * np.sqrt(n0 / 2)


def bpsk_llrs(rng, words, rate, ebn0_db):
    variance = 1 / (2 * rate * 10 ** (ebn0_db / 10))
    received = 1.0 - 2.0 * words + rng.normal(size=words.shape) * np.sqrt(variance)
    return (2 * received / variance).astype(np.float32)


def noisy_frames(rng, *axes, code=SHORT, ebn0_db=3.0):
    """Random payloads, and their LLRs."""
    code = qcpolar.Code(code)
    bits = random_bits(rng, *axes, code.payload_bits)
    return bits, bpsk_llrs(rng, qcpolar.Encoder(code).encode(bits), code.rate, ebn0_db)


def command(*arguments, stdin=b"", status=0):
    """The stdout of the `qcpolar` command: that of `QCPOLAR`, or else that of `cargo test`."""
    program = os.environ.get("QCPOLAR", ROOT / "target/debug/qcpolar")
    done = subprocess.run([program, *map(str, arguments)], input=stdin, capture_output=True)
    assert done.returncode == status, done.stderr
    return done.stdout
