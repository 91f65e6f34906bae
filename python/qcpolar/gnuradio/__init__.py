"""Blocks for GNU Radio 3.10. `python -m qcpolar.gnuradio` adds them to its Companion."""

from importlib.util import find_spec

if find_spec("gnuradio") is None:
    raise ModuleNotFoundError(
        "this Python does not see GNU Radio; install qcpolar in an environment made by "
        "`/usr/bin/python3 -m venv --system-site-packages`",
        name="gnuradio",
    )

from ._coding import Decoder, Encoder
from ._receivers import PduReceiver, StreamReceiver
from ._transmitters import PduTransmitter, StreamTransmitter

__all__ = [
    "Decoder",
    "Encoder",
    "PduReceiver",
    "PduTransmitter",
    "StreamReceiver",
    "StreamTransmitter",
]
