import json
import pickle

import numpy as np
import pytest
from support import ROOT, SHORT, command, random_bits

from qcpolar import Code, Encoder

VECTORS = json.loads((ROOT / "tests/data/encoder.json").read_text())


def digits(text):
    return [int(digit) for digit in text]


@pytest.mark.parametrize("case", VECTORS)
def test_codes_from_arrays_encode_the_shared_vectors(case):
    code = Code.from_parts(digits(case["frozen"]), case["shifts"], lifting=case["lifting"])
    assert (code.stages, code.lifting) == (case["stages"], case["lifting"])
    assert (code.frozen.tolist(), code.shifts.tolist()) == (digits(case["frozen"]), case["shifts"])
    words = Encoder(code).encode([digits(frame["message"]) for frame in case["frames"]])
    assert words.tolist() == [digits(frame["codeword"]) for frame in case["frames"]]


def test_without_shifts_it_is_the_kronecker_power(rng):
    generator = np.ones((1, 1), int)
    for _ in range(6):
        generator = np.kron([[1, 0], [1, 1]], generator)
    frozen = generator.sum(axis=1) < 8
    code = Code.from_parts(frozen)
    bits = random_bits(rng, 20, code.payload_bits)
    assert np.array_equal(Encoder(code).encode(bits), bits @ generator[~frozen] % 2)


def test_the_catalog_is_that_of_the_code_files():
    files = {path.stem: path for path in (ROOT / "codes").glob("*.toml")}
    assert sorted(Code.catalog()) == sorted(files)
    for source in (files[SHORT], str(files[SHORT]), Code(SHORT)):
        assert Code(source) == Code(SHORT)
    assert Code(SHORT) != Code("r12-4k")


def test_a_code_survives_its_text_and_a_pickle():
    code = Code(SHORT)
    assert Code.from_toml(command("inspect", SHORT, "--toml").decode()) == code
    assert len({code, Code.from_toml(code.to_toml()), pickle.loads(pickle.dumps(code))}) == 1


def test_a_bad_source_is_named(tmp_path):
    (tmp_path / "bad.toml").write_text("format = 1\nstages = 'two'\n")
    with pytest.raises(ValueError, match=f"nearest names are .*{SHORT}"):
        Code("r12-4k-v3")
    with pytest.raises(FileNotFoundError, match=r"none\.toml"):
        Code(tmp_path / "none.toml")
    with pytest.raises(ValueError, match=r"bad\.toml.*stages"):
        Code(tmp_path / "bad.toml")
    with pytest.raises(TypeError, match="not int"):
        Code(3)


@pytest.mark.parametrize(
    ("frozen", "shifts", "cause"),
    [
        ([1, 0, 0], None, r"shape \(2\^n,\)"),
        ([1, 2], None, "from 0 to 1"),
        ([1, 1, 0, 0], [[0, 0]], "2 stages"),
        ([1, 0], [[0.5]], "whole numbers"),
        ([1, 0], [[-2]], "shifts"),
    ],
)
def test_bad_parts_are_named(frozen, shifts, cause):
    with pytest.raises(ValueError, match=cause):
        Code.from_parts(frozen, shifts)


def test_a_design_is_that_of_the_command():
    code = Code.design(payload_bytes=20, transmitted_bits=512, restarts=1, effort=0.02, seed=3)
    flags = ["--payload-bytes", 20, "--transmitted-bits", 512, "--restarts", 1, "--effort", 0.02]
    made = Code.from_toml(command("design", "--modem", *flags, "--seed", 3).decode())
    assert (code.payload_bits, code.transmitted_bits, code.has_crc) == (160, 512, True)
    assert np.array_equal(code.frozen, made.frozen)
    assert np.array_equal(code.shifts, made.shifts)
    with pytest.raises(ValueError, match="`rate`"):
        Code.design(rate=2.0, transmitted_bits=512)
