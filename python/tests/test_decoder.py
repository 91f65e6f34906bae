import json
import tracemalloc

import numpy as np
import pytest
from support import SHORT, bpsk_llrs, command, noisy_frames, random_bits

from qcpolar import Code, Decoder, DiagnosisWarning, Encoder, combine

N = Code(SHORT).transmitted_bits


def as_int8(llrs):
    return np.clip(np.rint(4 * llrs), -127, 127).astype(np.int8)


def unaligned(llrs):
    return np.frombuffer(b"\0" + llrs.tobytes(), np.float32, offset=1).reshape(llrs.shape)


FORMS = {
    "int8": as_int8,
    "int16": lambda llrs: (500 * llrs).astype(np.int16),
    "uint8": lambda llrs: np.clip(127.5 - 8 * llrs, 0, 255).astype(np.uint8),
    "float16": lambda llrs: llrs.astype(np.float16),
    "float32": lambda llrs: llrs,
    "float64": lambda llrs: llrs.astype(np.float64),
    "big-endian": lambda llrs: llrs.astype(">f4"),
    "list": lambda llrs: llrs.tolist(),
    "fortran": np.asfortranarray,
    "strided": lambda llrs: llrs.repeat(2, -1)[..., ::2],
    "reversed": lambda llrs: llrs[::-1].copy()[::-1],
    "unaligned": unaligned,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_type_and_order_decodes(rng, form):
    bits, llrs = noisy_frames(rng, 2, 3)
    result = Decoder(SHORT).decode(FORMS[form](llrs))
    assert np.array_equal(result.bits, bits)
    assert bytes(result) == result.payload.tobytes() == np.packbits(bits).tobytes()
    assert result.status.tolist() == [["verified"] * 3] * 2


@pytest.mark.parametrize("axes", [(), (1,), (2, 1, 2), (0,), (3, 0)])
def test_leading_axes_stay(rng, axes):
    bits, llrs = noisy_frames(rng, *axes)
    result = Decoder(SHORT).decode(llrs, soft_output="posterior")
    assert np.array_equal(result.bits, bits)
    assert result.soft_output.shape == llrs.shape
    for column in (result.ok, result.iterations, result.status, result.stop, result.work):
        assert np.shape(column) == axes


@pytest.mark.filterwarnings("ignore::qcpolar.DiagnosisWarning")
@pytest.mark.parametrize("threads", [1, 3])
def test_good_and_failed_frames_are_those_of_the_command(rng, tmp_path, threads):
    _, llrs = noisy_frames(rng, 61, ebn0_db=0.9)
    report = tmp_path / "report"
    flags = ["--iterations", 20, "--report", report]
    payloads = command("decode", SHORT, *flags, stdin=llrs.tobytes(), status=1)
    lines = [json.loads(line) for line in report.read_text().splitlines()]
    result = Decoder(SHORT, threads=threads, max_iterations=20, measure_channel=True).decode(llrs)
    assert 0 < result.ok.sum() < 61
    assert bytes(result) == payloads
    for key in ("ok", "status", "stop", "iterations", "corrected_bits"):
        assert getattr(result, key).tolist() == [line[key] for line in lines]


@pytest.mark.parametrize("kind", [np.int8, np.int16, np.float32, np.float64])
def test_contiguous_input_is_not_copied(rng, kind):
    llrs = as_int8(noisy_frames(rng, 64)[1]).astype(kind)
    decoder = Decoder(SHORT, llr_scale=4)

    def peak(values):
        tracemalloc.start()
        assert decoder.decode(values).ok.all()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(llrs) < llrs.nbytes / 10
    assert peak(np.asfortranarray(llrs)) >= llrs.nbytes


def test_each_frame_can_have_its_own_scale(rng):
    bits, llrs = noisy_frames(rng, 40)
    scales = (10 ** rng.uniform(-3, 3, 40)).astype(np.float32)
    result = Decoder(SHORT, threads=2).decode(llrs * scales[:, None], llr_scale=scales)
    assert np.array_equal(result.bits, bits)
    assert np.allclose(result.llr_scale, scales)


def test_the_channel_is_measured_on_request(rng):
    bits, llrs = noisy_frames(rng, 5)
    result = Decoder(SHORT, measure_channel=True).decode(llrs)
    wrong = (llrs < 0) != Encoder(SHORT).encode(bits)
    assert np.array_equal(result.channel_errors, wrong.sum(axis=-1))
    assert np.allclose(result.snr_db, 3 + 10 * np.log10(Code(SHORT).rate), atol=0.6)
    assert np.isnan(Decoder(SHORT).decode(llrs).snr_db).all()


def test_soft_output_is_that_of_the_command(rng, tmp_path):
    bits, llrs = noisy_frames(rng, 20)
    command("decode", SHORT, "--soft-output", tmp_path / "soft.npy", stdin=llrs.tobytes())
    decoder = Decoder(SHORT, threads=2)
    posterior = decoder.decode(llrs, soft_output="posterior").soft_output
    extrinsic = decoder.decode(llrs, soft_output="extrinsic").soft_output
    assert np.array_equal(posterior, np.load(tmp_path / "soft.npy"))
    assert np.mean((posterior < 0) != Encoder(SHORT).encode(bits)) < 0.01
    assert np.median(np.abs(posterior - extrinsic - llrs)) < 0.25
    with pytest.raises(AttributeError, match="soft_output="):
        _ = decoder.decode(llrs).soft_output


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "sc", "min_sum": True},
        {"algorithm": "scl", "list_size": 2},
        {"precision": "f32", "schedule": "round-robin"},
        {"isa": "portable", "deadline": 60.0},
    ],
)
def test_other_decoders_decode(rng, options):
    bits, llrs = noisy_frames(rng, 3, code="r12-1k", ebn0_db=6)
    assert np.array_equal(Decoder("r12-1k", **options).decode(llrs).bits, bits)


def test_budgets_count(rng):
    _, llrs = noisy_frames(rng, 2, code="r12-1k", ebn0_db=6)
    decoder = Decoder("r12-1k", early_stop=False, max_iterations=7)
    assert decoder.decode(llrs).iterations.tolist() == [7, 7]
    assert decoder.decode(llrs, max_iterations=9).iterations.tolist() == [9, 9]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda llrs: -llrs, "positive-is-one"),
        (lambda llrs: llrs / 1000, "scale"),
        (lambda llrs: (llrs < 0).astype(np.uint8), "hard bits"),
        (lambda llrs: llrs < 0, "hard bits"),
        (lambda llrs: llrs * np.nan, "NaN"),
    ],
)
def test_a_failure_brings_its_diagnosis(rng, spoil, cause):
    _, llrs = noisy_frames(rng, 2)
    with pytest.warns(DiagnosisWarning, match=cause) as caught:
        assert not Decoder(SHORT).decode(spoil(llrs)).ok.any()
    assert caught[0].filename == __file__


def test_the_other_sign_can_be_stated(rng):
    bits, llrs = noisy_frames(rng, 2)
    assert np.array_equal(Decoder(SHORT, llr_sign="positive-is-one").decode(-llrs).bits, bits)


@pytest.mark.parametrize(
    ("llrs", "keywords", "error", "cause"),
    [
        (np.zeros((N, 2)), {}, ValueError, rf"shape \(\.\.\., {N}\), not \({N}, 2\)"),
        (1.0, {}, ValueError, r"not \(\)"),
        (np.zeros(N, complex), {}, TypeError, "demap"),
        (["a"] * N, {}, TypeError, "real numbers"),
        (np.ones(N), {"llr_scale": -1.0}, ValueError, "`llr_scale`"),
        (np.ones((2, N)), {"llr_scale": [1, 2, 3]}, ValueError, "broadcast"),
        (np.ones((40, N)), {"max_iterations": 0}, ValueError, "`max_iterations`"),
        (np.ones(N), {"max_iterations": -1}, OverflowError, "max_iterations"),
        (np.ones(N), {"soft_output": "prior"}, ValueError, "posterior, extrinsic"),
    ],
)
def test_bad_calls_are_named(llrs, keywords, error, cause):
    with pytest.raises(error, match=cause):
        Decoder(SHORT).decode(llrs, **keywords)


@pytest.mark.parametrize(
    "options",
    [{"threads": 0}, {"list_size": -1}, {"deadline": -1.0}, {"isa": "mmx"}, {"iterations": 3}],
)
def test_bad_options_are_named(options):
    with pytest.raises((ValueError, TypeError), match=f"`{next(iter(options))}`"):
        Decoder(SHORT, **options)


def test_copies_add_up(rng):
    one, other = rng.integers(-127, 128, (2, 3, 100), dtype=np.int8)
    assert np.array_equal(combine(one, other), np.clip(one.astype(int) + other, -127, 127))
    assert np.array_equal(combine(one / 8, other / 8, one / 8), one / 4 + other / 8)
    with pytest.raises(ValueError, match="one shape"):
        combine(one, other[0])


def test_weighed_copies_decode_where_one_does_not(rng):
    code = Code(SHORT)
    bits = random_bits(rng, 3, code.payload_bits)
    words = Encoder(code).encode(bits)
    one, other = (bpsk_llrs(rng, words, code.rate, -0.5) for _ in range(2))
    decoder = Decoder(code, llr_scale="auto")
    assert not decoder.decode(one).ok.any()
    assert np.array_equal(decoder.decode(combine(one, 1000 * other, weigh=True)).bits, bits)


def test_a_copy_of_pure_noise_does_not_spoil_a_good_one(rng):
    bits, llrs = noisy_frames(rng, 20)
    good, noise = (500 * llrs).astype(np.int16), rng.integers(-9000, 9000, llrs.shape, np.int16)
    decoder = Decoder(SHORT, llr_scale="auto")
    assert np.array_equal(decoder.decode(combine(good, noise)).bits, bits)
    assert np.array_equal(decoder.decode(noise, combine=[good]).bits, bits)
    # At a stated scale this sum is lost, and only the good copy alone decodes.
    assert np.array_equal(Decoder(SHORT).decode(noise / 100, combine=[llrs]).bits, bits)


@pytest.mark.parametrize("threads", [1, 2])
def test_copies_decode_together_with_soft_output(rng, threads):
    code = Code(SHORT)
    bits = random_bits(rng, 2, 10, code.payload_bits)
    words = Encoder(code).encode(bits)
    one, *others = (bpsk_llrs(rng, words, code.rate, -2) for _ in range(3))
    result = Decoder(code, threads=threads).decode(one, combine=others, soft_output="posterior")
    assert np.array_equal(result.bits, bits)
    assert np.array_equal(result.soft_output < 0, words)
    for unlike in (others[0], [as_int8(one)]):
        with pytest.raises(ValueError, match="`combine`"):
            Decoder(code).decode(one, combine=unlike)


def test_hard_bits_as_soft_bits_are_no_word_of_zeros(rng):
    code = Code("paper-n4")
    words = Encoder(code).encode(random_bits(rng, 2, code.payload_bits))
    with pytest.warns(DiagnosisWarning, match="hard bits"):
        assert not Decoder(code).decode(words).ok.any()
