"""Quasi-cyclic polar codes: fast forward error correction near capacity, on a CPU.

Take a `Code` from the catalog, and make an `Encoder` and a `Decoder` for it. A `Constellation` maps
bits to symbols, and those to LLRs. A `Transmitter` and a `Receiver` carry any bytes over a radio.

The last axis of an array is a frame. A positive LLR means bit 0.
"""

from ._native import (
    Code,
    Constellation,
    Decoder,
    DecodeResult,
    Encoder,
    LinkMode,
    Receiver,
    Transmitter,
    __version__,
    combine,
    simulate,
)
from ._types import (
    CodeFacts,
    DecoderOptions,
    DesignOptions,
    DiagnosisWarning,
    FailedFrame,
    Frame,
    LinkStatistics,
)

__all__ = [
    "Code",
    "CodeFacts",
    "Constellation",
    "DecodeResult",
    "Decoder",
    "DecoderOptions",
    "DesignOptions",
    "DiagnosisWarning",
    "Encoder",
    "FailedFrame",
    "Frame",
    "LinkMode",
    "LinkStatistics",
    "Receiver",
    "Transmitter",
    "__version__",
    "combine",
    "simulate",
]
