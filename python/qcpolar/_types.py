"""The plain types that the native part takes and gives."""

from dataclasses import dataclass, field
from typing import Literal, TypedDict


class DiagnosisWarning(UserWarning):
    """A frame failed, and its LLRs show a likely cause other than noise."""


class DecoderOptions(TypedDict, total=False):
    """The keywords that `Decoder`, `Receiver` and `simulate` share. The first word is the default.

    llr_sign: "positive-is-zero", or "positive-is-one" as in Sionna and GNU Radio.
    llr_scale: "standard" for that of the type, "auto" to estimate it for each frame, or the steps
        of the input to one unit of LLR.
    max_iterations: the budget of work for a frame. By default it is the code's.
    deadline: the budget of time for a frame, in seconds.
    early_stop: whether decoding ends once a frame checks out. The default is true.
    measure_channel: whether results get `snr_db` and `channel_errors`. The default is false.
    algorithm: "bp" on the vector engine, or the references "sc", "scl" and "plain-bp".
    schedule: "routed", "depth-first" or "round-robin".
    precision: "i8" or "f32", for the messages inside the engine.
    isa: "auto", "scalar", "portable", "avx2", "avx512" or "neon".
    list_size: that of "scl". The default is 8.
    min_sum: whether "sc" and "scl" use min-sum updates. The default is false.
    """

    llr_sign: Literal["positive-is-zero", "positive-is-one"]
    llr_scale: Literal["standard", "auto"] | float
    max_iterations: int | None
    deadline: float | None
    early_stop: bool
    measure_channel: bool
    algorithm: Literal["bp", "sc", "scl", "plain-bp"]
    schedule: Literal["routed", "depth-first", "round-robin"]
    precision: Literal["i8", "f32"]
    isa: Literal["auto", "scalar", "portable", "avx2", "avx512", "neon"]
    list_size: int
    min_sum: bool


@dataclass(frozen=True, kw_only=True)
class Frame:
    """A verified frame of a link."""

    data: bytes = field(repr=False)
    """The user's bytes in this frame."""
    packet: bytes | None = field(repr=False)
    """The whole packet, if this frame completes one that has no hole."""
    sequence: int
    """Its number in its transmission, from 0."""
    missing_before: int
    """How many frames, at least, are missing before it."""
    starts_packet: bool
    ends_packet: bool
    ends_transmission: bool
    snr_db: float
    """Es/N0 in dB."""
    gain: float
    """The size of the received symbols, over that of the sent ones."""
    iterations: int
    corrected_bits: int
    """The bits that the outer code corrected."""


@dataclass(frozen=True, kw_only=True)
class LinkStatistics:
    """The state of a link, and its counts since the receiver was made."""

    is_locked: bool
    """Whether the latest frame was verified, and the next is expected right after it."""
    is_complete: bool
    """Whether something was delivered, no frame is missing, and the transmission has ended."""
    good_frames: int
    bytes: int
    """The user's bytes in the good frames."""
    lost_frames: int
    """Frames that later ones show to be missing."""
    failed_frames: int
    """Clear markers whose frames did not decode. Most of these are counted as lost too."""
    foreign_frames: int
    """Verified frames that are of no link, or of another version of it."""
    oversized_packets: int
    """Packets that were not joined, because they exceed `max_packet_bytes`."""
    snr_db: float | None
    """Es/N0 in dB, smoothed over the latest frames."""
