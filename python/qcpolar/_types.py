"""The plain types that the native part takes and gives."""

from dataclasses import dataclass, field
from os import PathLike
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Code, LinkMode


class DiagnosisWarning(UserWarning):
    """A frame failed, and its LLRs show a likely cause other than noise."""


class DecoderOptions(TypedDict, total=False):
    """The keywords that `Decoder`, `Receiver` and `simulate` share. The first word is the default.

    llr_sign: "positive-is-zero", or "positive-is-one" as in Sionna and GNU Radio.
    llr_scale: "standard" for that of the type, "auto" to estimate it for each frame, or the steps
        of the input to one unit of LLR.
    max_iterations: the budget of work for a frame. By default it is the code's.
    deadline: the budget of time for a frame, in seconds.
    pace: the iterations that a frame may take on average. What easy frames leave is saved for hard
        ones, and each thread keeps its own account. Only a `Receiver` has one by default.
    fine_retry: whether a frame that "i8" cannot finish gets a last attempt in finer arithmetic.
        The default is true, and false saves its memory.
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
    pace: float | None
    fine_retry: bool
    early_stop: bool
    measure_channel: bool
    algorithm: Literal["bp", "sc", "scl", "plain-bp"]
    schedule: Literal["routed", "depth-first", "round-robin"]
    precision: Literal["i8", "f32"]
    isa: Literal["auto", "scalar", "portable", "avx2", "avx512", "neon"]
    list_size: int
    min_sum: bool


class DesignOptions(TypedDict, total=False):
    """The keywords of `Code.design`. What is left out is chosen to suit the rest.

    transmitted_bits: any length. What is left of 2^n Q bits is shortened or punctured.
    stages, lifting: n and Q, for 2^n rows of Q bits.
    payload_bytes, info_bits, rate: one of them says how much a frame carries. The default rate
        is 1/2.
    bare: whether the code has no CRC, outer code or routes. The default is false.
    bch_errors: how many bits the outer code corrects. With 0 there is only a CRC.
    systematic: whether the message is sent unchanged. The default is false.
    construction: "pexit" searches for a code for BP. "ga" (Gaussian approximation) and "beta"
        (beta expansion) give a standard polar code.
    reliability: in place of that, the 2^n positions of a standard polar code with the most
        reliable first, or the path of an AFF3CT reliability file.
    prune: the fraction of the units that is removed.
    objective: what a search makes least: the "threshold", or the "work" at `ebn0_db`.
    schedule, iterations, target_ber: when a code counts as decoded, as in `Code.inspect`.
    ebn0_db: that of a routed design, of "work" and of "ga".
    add_routes: a code whose codewords are kept, and which gets new routes.
    route_block, budget: the positions in a block of the routes, and the decoder's default
        `max_iterations`.
    restarts, effort: the runs of the search (4), and a factor on their length (1.0).
    seed, threads: by default 1, and one for each core.
    name: a name to record in the code.

    A modem code gets routes, a scrambler and an interleaver. With `objective`, `iterations`,
    `prune`, `systematic`, another `schedule` or a standard construction, it gets none of them.
    """

    transmitted_bits: int | None
    stages: int | None
    lifting: int | None
    payload_bytes: int | None
    info_bits: int | None
    rate: float | None
    bare: bool
    bch_errors: int | None
    systematic: bool
    construction: Literal["pexit", "ga", "beta"]
    reliability: ArrayLike | str | PathLike[str] | None
    prune: float
    objective: Literal["threshold", "work"] | None
    schedule: Literal["routed", "depth-first", "round-robin"] | None
    iterations: int | None
    target_ber: float | None
    ebn0_db: float | None
    add_routes: Code | str | PathLike[str] | None
    route_block: int | None
    budget: int | None
    restarts: int
    effort: float
    seed: int
    threads: int | None
    name: str | None


@dataclass(frozen=True, kw_only=True, eq=False)
class CodeFacts:
    """What `Code.inspect` finds, under the keys of `qcpolar inspect --json`.

    The predictions are for the polar code alone. With an outer code, whole frames do much better.
    """

    threshold_db: float | None
    """The least Eb/N0 at which P-EXIT reaches `target_ber`, if any does."""
    target_ber: float
    girth: int | None
    """The length of the shortest cycle, if there is one."""
    cycles_4: int | None
    """The cycles of length 4, unless there are too many to count."""
    cycles_6: int | None
    cycles_8: int | None
    ebn0_db: float
    """Where the BERs and the floor are predicted."""
    predicted_ber: float
    row_ber: NDArray[np.float64] = field(repr=False)
    """The BER of each row, or NaN if it is frozen."""
    lowest_weight: int | None
    """That of the lightest codeword that a search found."""
    lowest_weight_words: int | None
    floor_fer: float | None
    """The FER that the light codewords cause."""
    updates_per_iteration: int
    """The row operations of a whole iteration."""
    box_plus_per_iteration: int
    scratch_bytes: int
    """The memory of each decoder."""
    plan_bytes: int
    """The memory that decoders share."""
    bch_errors: int
    systematic: bool
    punctured: int
    shortened: int
    pruned_units: int
    scrambled: bool
    interleaved: bool
    routes: int
    design: str | None
    """The command that made the code."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    """A verified frame of a link. Where packets share a frame, there is one for each piece."""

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
    # A receiver sets these too. The defaults serve programs that make frames of their own.
    mode: LinkMode = None  # type: ignore[assignment]
    place: int = 0
    """The index of its first symbol among all that the receiver has taken."""
    frequency_offset: float = 0.0
    """In cycles a symbol."""
    starts_frame: bool = True
    """Whether this is the first piece of its frame."""
    is_late: bool = False
    """Whether it is a repeat that fills an earlier hole, and so comes out of order."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FailedFrame:
    """A frame of a link that was found, but did not decode."""

    mode: LinkMode
    place: int
    number: int | None
    """In format 2, the low 8 bits of its sequence number, which a repeat has too."""
    snr_db: float
    frequency_offset: float
    llrs: NDArray[np.float32] = field(repr=False)
    """True LLRs. Add those of a repeat, and give the sum to `Receiver.retry`."""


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
    """Verified frames that are of no link or of another version, and frames of unknown modes."""
    oversized_packets: int
    """Packets that were not joined, because they exceed `max_packet_bytes`."""
    snr_db: float | None
    """Es/N0 in dB, smoothed over the latest frames, also failed ones. None without a signal."""
    frequency_offset: float | None = None
    """In cycles a symbol, and likewise."""
    repeated_frames: int = 0
    """Frames that arrived again, and were not delivered again."""
