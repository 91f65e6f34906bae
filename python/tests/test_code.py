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


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        (
            {"construction": "ga", "ebn0_db": 2, "stages": 7},
            "--construction ga --ebn0 2 --stages 7",
        ),
        (
            {"construction": "beta", "transmitted_bits": 100, "info_bits": 30, "systematic": True},
            "--construction beta --transmitted-bits 100 --info-bits 30 --systematic",
        ),
        (
            {"stages": 4, "lifting": 8, "prune": 0.25, "effort": 0.02, "target_ber": 1e-3},
            "--stages 4 --lifting 8 --prune 0.25 --effort 0.02 --target-ber 1e-3",
        ),
        (
            {"stages": 4, "lifting": 8, "objective": "work", "ebn0_db": 6, "effort": 0.02},
            "--stages 4 --lifting 8 --objective work --ebn0 6 --effort 0.02",
        ),
    ],
)
def test_a_research_code_is_that_of_the_command_and_of_its_recipe(keywords, flags):
    def without_recipe(text):
        return [line for line in text.splitlines() if not line.startswith("design")]

    code = Code.design(bare=True, **keywords)
    for words in (["design", *flags.split()], code.inspect().design.split()[1:]):
        assert without_recipe(code.to_toml()) == without_recipe(command(*words).decode())


def test_an_order_of_reliability_gives_the_frozen_rows(tmp_path):
    order = [7, 6, 5, 3, 4, 2, 1, 0]
    (tmp_path / "order.pc").write_text("8\nawgn\n*\n" + " ".join(map(str, order)))
    for reliability in (order, np.array(order), tmp_path / "order.pc"):
        code = Code.design(reliability=reliability, info_bits=4, bare=True)
        assert np.flatnonzero(~code.frozen).tolist() == [3, 5, 6, 7]
    # This is the extended Hamming code.
    assert code.inspect().lowest_weight == 4


def test_added_routes_keep_the_codewords(rng):
    old = Code("r12-1k")
    new = Code.design(add_routes=old, restarts=1, effort=0.02)
    bits = random_bits(rng, old.payload_bits)
    assert np.array_equal(Encoder(new).encode(bits), Encoder(old).encode(bits))
    assert old.inspect().routes == 0 < new.inspect().routes


def test_punctured_and_shortened_bits_are_left_out(rng):
    frozen, bits = [1, 1, 1, 0, 0, 0, 1, 1], random_bits(rng, 9, 3)
    whole = Encoder(Code.from_parts(frozen)).encode(bits)
    code = Code.from_parts(frozen, punctured=1, shortened=2)
    assert np.array_equal(Encoder(code).encode(bits), whole[:, 1:-2])


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"construction": "ga", "stages": 5}, ValueError, "`construction` ga need `ebn0_db`"),
        ({"reliability": [0, 1, 1, 3]}, ValueError, "each position"),
        ({"reliability": []}, ValueError, "each position"),
        ({"stages": 4, "lifting": 4, "prune": 2}, ValueError, "`prune`"),
        ({"stages": 4, "lifting": 4, "iterations": 0}, ValueError, "`iterations`"),
        ({"rate": 0.5, "info_bits": 8}, ValueError, "only one of"),
        ({"add_routes": SHORT, "stages": 3}, ValueError, "`add_routes` keeps"),
        ({"length": 64}, TypeError, "`length`"),
    ],
)
def test_a_bad_design_is_named(keywords, error, cause):
    with pytest.raises(error, match=cause):
        Code.design(**keywords)


@pytest.mark.parametrize("case", VECTORS)
def test_girths_are_those_of_the_shared_vectors(case):
    code = Code.from_parts(digits(case["frozen"]), case["shifts"], lifting=case["lifting"])
    assert code.inspect().girth == case["girth"]


def test_the_facts_are_those_of_the_command():
    flags = ["--ebn0", 3, "--schedule", "round-robin", "--iterations", 9, "--target-ber", 1e-3]
    expected = json.loads(command("inspect", "r12-1k", "--json", "--rows", *flags))
    facts = Code("r12-1k").inspect(ebn0_db=3, schedule="round-robin", iterations=9, target_ber=1e-3)
    found = dict(vars(facts))
    np.testing.assert_allclose(found.pop("row_ber"), np.array(expected["row_ber"], float))
    assert found == {key: expected[key] for key in found}
