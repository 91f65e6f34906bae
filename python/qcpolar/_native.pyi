from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias, final, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from typing_extensions import Self, Unpack

from ._types import CodeFacts, DecoderOptions, DesignOptions, FailedFrame, Frame, LinkStatistics

__all__ = [
    "Code",
    "Constellation",
    "DecodeResult",
    "Decoder",
    "Encoder",
    "LinkMode",
    "Receiver",
    "Transmitter",
    "__version__",
    "combine",
    "simulate",
]
__version__: str

_AnyCode: TypeAlias = Code | str | PathLike[str]
_AnyMode: TypeAlias = LinkMode | str
_Then: TypeAlias = Literal["more", "pause", "end"]
_Bytes: TypeAlias = bytes | bytearray | memoryview

@final
class Code:
    def __new__(cls, source: _AnyCode) -> Self: ...
    @staticmethod
    def catalog() -> list[str]: ...
    @classmethod
    def from_toml(cls, text: str) -> Code: ...
    @staticmethod
    def from_parts(
        frozen: ArrayLike,
        shifts: ArrayLike | None = None,
        *,
        lifting: int = 1,
        systematic: bool = False,
        payload_bytes: int | None = None,
        bch_errors: int = 0,
        punctured: int = 0,
        shortened: int = 0,
    ) -> Code: ...
    @staticmethod
    def design(*, progress: bool | None = None, **options: Unpack[DesignOptions]) -> Code: ...
    def inspect(
        self,
        *,
        ebn0_db: float | None = None,
        schedule: Literal["routed", "depth-first", "round-robin"] | None = None,
        iterations: int | None = None,
        target_ber: float | None = None,
    ) -> CodeFacts: ...
    def to_toml(self) -> str: ...
    @property
    def name(self) -> str | None: ...
    @property
    def payload_bits(self) -> int: ...
    @property
    def payload_bytes(self) -> int: ...
    @property
    def transmitted_bits(self) -> int: ...
    @property
    def transmitted_bytes(self) -> int: ...
    @property
    def rate(self) -> float: ...
    @property
    def has_crc(self) -> bool: ...
    @property
    def stages(self) -> int: ...
    @property
    def lifting(self) -> int: ...
    @property
    def frozen(self) -> NDArray[np.bool_]: ...
    @property
    def shifts(self) -> NDArray[np.int32]: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@final
class Encoder:
    def __new__(cls, code: _AnyCode) -> Self: ...
    @property
    def code(self) -> Code: ...
    def encode(self, payload: ArrayLike | _Bytes, *, packed: bool = False) -> NDArray[np.uint8]: ...

@final
class Decoder:
    def __new__(
        cls, code: _AnyCode, *, threads: int | None = None, **options: Unpack[DecoderOptions]
    ) -> Self: ...
    @property
    def code(self) -> Code: ...
    @property
    def threads(self) -> int: ...
    @property
    def isa(self) -> str: ...
    def decode(
        self,
        llrs: ArrayLike,
        *,
        combine: Iterable[ArrayLike] | None = None,
        llr_scale: Literal["standard", "auto"] | ArrayLike | None = None,
        max_iterations: int | None = None,
        soft_output: Literal["posterior", "extrinsic"] | None = None,
        progress: bool | None = None,
    ) -> DecodeResult: ...
    def __getnewargs_ex__(self) -> tuple[tuple[Code], dict[str, Any]]: ...

@final
class DecodeResult:
    @property
    def bits(self) -> NDArray[np.uint8]: ...
    @property
    def payload(self) -> NDArray[np.uint8]: ...
    @property
    def ok(self) -> NDArray[np.bool_]: ...
    @property
    def status(self) -> NDArray[np.str_]: ...
    @property
    def stop(self) -> NDArray[np.str_]: ...
    @property
    def iterations(self) -> NDArray[np.int64]: ...
    @property
    def work(self) -> NDArray[np.float64]: ...
    @property
    def corrected_bits(self) -> NDArray[np.int64]: ...
    @property
    def llr_scale(self) -> NDArray[np.float32]: ...
    @property
    def snr_db(self) -> NDArray[np.float32]: ...
    @property
    def channel_errors(self) -> NDArray[np.int64]: ...
    @property
    def soft_output(self) -> NDArray[np.float32]: ...
    def __bytes__(self) -> bytes: ...

@final
class Constellation:
    def __new__(cls, modulation: str | ArrayLike | Constellation) -> Self: ...
    @property
    def points(self) -> NDArray[np.complex64]: ...
    @property
    def bits_per_symbol(self) -> int: ...
    def map(self, bits: ArrayLike | _Bytes) -> NDArray[np.complex64]: ...
    def demap(
        self,
        symbols: ArrayLike,
        n0: ArrayLike | None = None,
        *,
        bits: int | None = None,
        dtype: DTypeLike | None = None,
    ) -> NDArray[Any]: ...
    def estimate(self, symbols: ArrayLike) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...

@final
class LinkMode:
    def __new__(
        cls,
        code: _AnyCode,
        modulation: str | None = None,
        *,
        number: int | None = None,
        level_db: float | None = None,
    ) -> Self: ...
    @staticmethod
    def catalog() -> list[LinkMode]: ...
    @staticmethod
    def fastest(
        modes: Sequence[_AnyMode], snr_db: float, margin_db: float = 0.0
    ) -> LinkMode | None: ...
    @property
    def code(self) -> Code: ...
    @property
    def modulation(self) -> str: ...
    @property
    def number(self) -> int: ...
    @property
    def level_db(self) -> float: ...
    @property
    def bits_per_symbol(self) -> float: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __getnewargs_ex__(self) -> tuple[tuple[Code, str], dict[str, Any]]: ...

@final
class Transmitter:
    def __new__(
        cls,
        code: _AnyCode | None = None,
        *,
        modulation: str = "bpsk",
        link: Literal[1, 2] | None = None,
        modes: Sequence[_AnyMode] | None = None,
        lead_in_symbols: int = 4096,
        tail_symbols: int = 256,
        max_delay: float | None = None,
    ) -> Self: ...
    @property
    def modes(self) -> list[LinkMode]: ...
    @property
    def mode(self) -> LinkMode: ...
    @mode.setter
    def mode(self, mode: _AnyMode | int) -> None: ...
    @property
    def frame_bytes(self) -> int: ...
    @property
    def frame_symbols(self) -> int: ...
    @property
    def time_left(self) -> float | None: ...
    def send(
        self,
        data: ArrayLike | _Bytes,
        *,
        then: _Then | Literal["end-packet", "drop-packet"] = "end",
    ) -> NDArray[np.complex64]: ...

@final
class Receiver:
    def __new__(
        cls,
        code: _AnyCode | None = None,
        *,
        modulation: str = "bpsk",
        link: Literal[1, 2] | None = None,
        modes: Sequence[_AnyMode] | None = None,
        threads: int = 1,
        max_packet_bytes: int = 67_108_864,
        **options: Unpack[DecoderOptions],
    ) -> Self: ...
    @property
    def modes(self) -> list[LinkMode]: ...
    @overload
    def receive(
        self, symbols: ArrayLike, *, then: _Then = "pause", failures: Literal[False] = False
    ) -> list[Frame]: ...
    @overload
    def receive(
        self, symbols: ArrayLike, *, then: _Then = "pause", failures: bool
    ) -> list[Frame | FailedFrame]: ...
    def retry(self, mode: _AnyMode | int, llrs: ArrayLike) -> list[Frame]: ...
    def flush(self) -> list[Frame]: ...
    @property
    def statistics(self) -> LinkStatistics: ...

def combine(*copies: ArrayLike, weigh: bool | None = None) -> NDArray[Any]: ...
def simulate(
    code: _AnyCode,
    ebn0_db: ArrayLike | None = None,
    *,
    esn0_db: ArrayLike | None = None,
    probability: ArrayLike | None = None,
    channel: Literal["awgn", "rayleigh", "bec", "bsc"] | None = None,
    modulation: str | ArrayLike | Constellation | None = None,
    fade_symbols: int | None = None,
    burst: float | None = None,
    erase_period: int | None = None,
    erase_length: int | None = None,
    erase_start: int | None = None,
    random_interleaver: bool = False,
    max_frames: int = 100_000,
    frame_errors: int = 100,
    seed: int = 1,
    threads: int | None = None,
    progress: bool | None = None,
    **options: Unpack[DecoderOptions],
) -> np.recarray[Any, Any]: ...
