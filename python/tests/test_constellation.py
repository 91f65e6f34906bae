import pickle

import numpy as np
import pytest
from support import SHORT, complex_noise, random_bits

from qcpolar import Code, Constellation, Decoder, Encoder


def exact_llrs(points, symbols, n0):
    width = len(points).bit_length() - 1
    likelihoods = np.exp(-(np.abs(symbols[..., None] - points) ** 2) / np.asarray(n0)[..., None])
    ones = np.arange(len(points))[:, None] >> np.arange(width)[::-1] & 1
    return np.log((likelihoods @ (1 - ones)) / (likelihoods @ ones)).reshape(len(symbols), -1)


def test_16qam_is_that_of_5g(rng):
    bits = random_bits(rng, 2, 400)
    a, b, c, d = np.moveaxis(1.0 - 2.0 * bits.reshape(2, -1, 4), -1, 0)
    expected = (a * (2 - c) + 1j * b * (2 - d)) / np.sqrt(10)
    assert np.allclose(Constellation("16qam").map(bits), expected)
    assert np.allclose(Constellation("16qam").map(np.packbits(bits[0]).tobytes()), expected[0])


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam", [1, 1j, -1j, -1]])
@pytest.mark.parametrize("n0_shape", [(), (3, 1), (3, 50)])
def test_llrs_are_near_the_exact_ones(rng, modulation, n0_shape):
    constellation = Constellation(modulation)
    n0 = rng.uniform(0.3, 0.6, n0_shape)
    symbols = rng.choice(constellation.points, (3, 50)) + complex_noise(rng, (3, 50), n0)
    expected = exact_llrs(constellation.points, symbols, n0)
    assert np.allclose(constellation.demap(symbols, n0), expected, atol=0.15, rtol=0.02)
    assert np.allclose(constellation.demap(symbols, n0, dtype=np.int8) / 4, expected, atol=0.4)


def test_frames_of_unknown_gain_decode(rng):
    code, qam = Code(SHORT), Constellation("64qam")
    bits = random_bits(rng, 3, code.payload_bits)
    sent = qam.map(Encoder(code).encode(bits))
    received = 7 * (sent + complex_noise(rng, sent.shape, 0.01))
    gain, n0 = qam.estimate(received)
    assert np.allclose(gain, 7, rtol=0.05)
    assert np.allclose(n0, 0.01, rtol=0.3)
    llrs = qam.demap(received, bits=code.transmitted_bits)
    assert np.array_equal(Decoder(code).decode(llrs).bits, bits)


@pytest.mark.parametrize(("bits", "symbols"), [((0, 8), (0, 4)), ((3, 0), (3, 0))])
def test_empty_arrays_keep_their_axes(bits, symbols):
    qpsk = Constellation("qpsk")
    assert qpsk.map(np.zeros(bits)).shape == symbols
    assert qpsk.demap(np.zeros(symbols, complex), 1.0).shape == bits


@pytest.mark.parametrize("modulation", ["8psk", [2, -1j]])
def test_it_pickles(modulation):
    original = Constellation(modulation)
    assert np.array_equal(pickle.loads(pickle.dumps(original)).points, original.points)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="16qam"):
        Constellation("17qam")
    with pytest.raises(ValueError, match="not 3"):
        Constellation([1, -1, 1j])
    with pytest.raises(ValueError, match="9 bits take 5 symbols"):
        Constellation("qpsk").demap([1j, 1], bits=9)
    with pytest.raises(ValueError, match="n0"):
        Constellation("qpsk").demap([1j, 1], -1.0)
