import numpy as np
import pytest
from support import SHORT, command, random_bits

from qcpolar import Code, Encoder

CODE = Code(SHORT)
K, N = CODE.payload_bits, CODE.transmitted_bits


def test_bits_and_bytes_give_the_codewords_of_the_command(rng):
    data = rng.bytes(3 * CODE.payload_bytes)
    expected = np.frombuffer(command("encode", SHORT, stdin=data), np.uint8).reshape(3, -1)
    words = np.unpackbits(expected, axis=-1, count=N)
    rows, encoder = np.frombuffer(data, np.uint8).reshape(3, -1), Encoder(CODE)
    assert np.array_equal(encoder.encode(rows, packed=True), expected)
    for payload in (data, bytearray(data), memoryview(data), np.unpackbits(rows, axis=-1)):
        assert np.array_equal(encoder.encode(payload), words)


@pytest.mark.parametrize("axes", [(), (1,), (2, 3), (0,), (2, 0, 3)])
def test_leading_axes_stay(rng, axes):
    bits, encoder = random_bits(rng, *axes, K), Encoder(CODE)
    words = encoder.encode(bits)
    assert (words.shape, words.dtype) == ((*axes, N), np.uint8)
    for index in np.ndindex(axes):
        assert np.array_equal(words[index], encoder.encode(bits[index]))


def test_any_type_and_order_of_bits_serves(rng):
    bits, encoder = random_bits(rng, 4, K), Encoder(CODE)
    forms = [bits.astype(kind) for kind in (bool, np.int8, np.int64, np.float32, ">i4")]
    for form in (*forms, bits.tolist(), np.asfortranarray(bits), bits.repeat(2, -1)[:, ::2]):
        assert np.array_equal(encoder.encode(form), encoder.encode(bits))


@pytest.mark.parametrize(
    ("payload", "error", "cause"),
    [
        (np.zeros(K + 1), ValueError, rf"shape \(\.\.\., {K}\), not \({K + 1},\)"),
        (np.full(K, 2), ValueError, "from 0 to 1"),
        (np.full(K, -1), ValueError, "from 0 to 1"),
        (np.full(K, 0.5), ValueError, "whole numbers"),
        (np.full(K, np.nan), ValueError, "NaN"),
        (b"short", ValueError, "5 bytes"),
        ("text", TypeError, "not str"),
        (None, TypeError, "not NoneType"),
    ],
)
def test_bad_payloads_are_named(payload, error, cause):
    with pytest.raises(error, match=cause):
        Encoder(CODE).encode(payload)
