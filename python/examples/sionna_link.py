"""Puts qcpolar in a Sionna 2 link, beside Sionna's 5G LDPC code of the same size."""

import argparse
from collections.abc import Callable

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.fec.polar import PolarEncoder
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import qcpolar

Stage = Callable[[torch.Tensor], torch.Tensor]


def qcpolar_stages(code: qcpolar.Code) -> tuple[Stage, Stage]:
    # In Sionna, a positive LLR means 1.
    encoder, decoder = qcpolar.Encoder(code), qcpolar.Decoder(code, llr_sign="positive-is-one")
    return (
        lambda bits: torch.from_numpy(encoder.encode(bits.cpu())).to(bits),
        lambda llrs: torch.from_numpy(decoder.decode(llrs.cpu()).bits).to(llrs),
    )


def frame_errors(bits: torch.Tensor, encode: Stage, decode: Stage, ebn0_db: float) -> int:
    words = encode(bits)
    n0 = ebnodb2no(ebn0_db, num_bits_per_symbol=2, coderate=bits.shape[-1] / words.shape[-1])
    llrs = Demapper("app", "qam", 2)(AWGN()(Mapper("qam", 2)(words), n0), n0)
    return int((decode(llrs) != bits).any(dim=-1).sum())


def equal_polar_codewords(frames: int) -> int:
    """Counts the frames on which both encoders of the standard (1024, 512) polar code agree."""
    frozen_rows, _ = generate_5g_ranking(512, 1024)
    code = qcpolar.Code.from_parts(np.isin(np.arange(1024), frozen_rows))
    bits = BinarySource()([frames, 512])
    encode, _ = qcpolar_stages(code)
    return int((encode(bits) == PolarEncoder(frozen_rows, 1024)(bits)).all(dim=-1).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200, help="at each point")
    frames = parser.parse_args().frames
    config.seed = 1

    code = qcpolar.Code("r12-4k-v2")
    ldpc = LDPC5GEncoder(code.payload_bits, code.transmitted_bits)
    links = [qcpolar_stages(code), (ldpc, LDPC5GDecoder(ldpc, num_iter=20))]
    print(f"Wrong frames of {frames}\nEb/N0  {code.name}  5G LDPC")
    for ebn0_db in (0.75, 1.0, 1.25, 1.5):
        bits = BinarySource()([frames, code.payload_bits])
        ours, theirs = (frame_errors(bits, *link, ebn0_db) for link in links)
        print(f"{ebn0_db:5.2f}  {ours:9}  {theirs:7}")
    print(f"Standard polar code: {equal_polar_codewords(frames)} of {frames} codewords are equal")


if __name__ == "__main__":
    main()
