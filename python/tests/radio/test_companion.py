"""The block definitions and the example, through GNU Radio's own compiler."""

import io
import os
import shutil
import subprocess
import sys
import tarfile

import pytest
import yaml
from support import ROOT

# The full trial sets this to 1000000.
TAR_BYTES = int(os.environ.get("QCPOLAR_TAR_BYTES", 60_000))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    path = tmp_path_factory.mktemp("home")
    python(path, "-m", "qcpolar.gnuradio")
    python(path, shutil.which("grcc"), ROOT / "python/examples/link.grc")
    return path


def python(home, *arguments):
    environment = {**os.environ, "HOME": str(home)}
    subprocess.run([sys.executable, *map(str, arguments)], cwd=home, env=environment, check=True)


def write_tar(rng, path):
    with tarfile.open(path, "w") as archive:
        for number, data in enumerate([rng.bytes(TAR_BYTES // 4), bytes(TAR_BYTES // 4)] * 2):
            member = tarfile.TarInfo(f"member{number}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


@pytest.mark.parametrize("phase", [0, 45, 135, 250])
@pytest.mark.parametrize(
    ("code", "modulation", "ebn0"), [("r12-16k-v2", "bpsk", 2), ("r14-16k-v2", "qpsk", 1.7)]
)
def test_the_example_carries_a_tar_file(rng, home, code, modulation, ebn0, phase):
    write_tar(rng, home / "sent.tar")
    flags = ["--code", code, "--modulation", modulation, "--ebn0", ebn0]
    flags += ["--phase", phase, "--seed", phase + 1]
    python(home, "qcpolar_link.py", *flags)
    assert (home / "received.tar").read_bytes() == (home / "sent.tar").read_bytes()


def test_the_example_delivers_nothing_below_capacity(rng, home):
    (home / "sent.tar").write_bytes(rng.bytes(5000))
    python(home, "qcpolar_link.py", "--ebn0=-1")
    assert (home / "received.tar").read_bytes() == b""


def test_the_other_definitions_compile_and_connect(home):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    graph = {
        "options": {"parameters": {"id": "others", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            block("source", "blocks_null_source", type="byte"),
            block("encoder", "qcpolar_encoder"),
            block("floats", "blocks_char_to_float"),
            block("decoder", "qcpolar_decoder", options="{'max_iterations': 9}"),
            block("sink", "blocks_null_sink", type="byte"),
            block("choice", "variable", value="'8psk'"),
            block("transmitter", "qcpolar_pdu_transmitter", modulation="choice", link="2"),
            block("receiver", "qcpolar_pdu_receiver", link="2", threads="2"),
            block("fixed", "qcpolar_stream_transmitter", modulation="choice"),
            block("shorts", "blocks_complex_to_interleaved_short", vector_output="True"),
            block("stream", "qcpolar_stream_receiver", samples="cs16"),
            block("end", "blocks_null_sink", type="byte"),
            block("debug", "blocks_message_debug"),
        ],
        "connections": [
            ["source", "0", "encoder", "0"],
            ["encoder", "0", "floats", "0"],
            ["floats", "0", "decoder", "0"],
            ["decoder", "0", "sink", "0"],
            ["decoder", "pdus", "transmitter", "pdus"],
            ["decoder", "failed", "debug", "store"],
            ["transmitter", "0", "receiver", "0"],
            ["receiver", "pdus", "debug", "store"],
            ["receiver", "failed", "receiver", "retry"],
            ["source", "0", "fixed", "0"],
            ["fixed", "0", "shorts", "0"],
            ["shorts", "0", "stream", "0"],
            ["stream", "0", "end", "0"],
        ],
        "metadata": {"file_format": 1},
    }
    (home / "others.grc").write_text(yaml.safe_dump(graph, sort_keys=False))
    python(home, shutil.which("grcc"), "others.grc")
    python(home, "-c", CHANGE_THE_MODE)


CHANGE_THE_MODE = """
import others
graph = others.others()
graph.set_choice("qpsk")
assert graph.transmitter._transmitter.mode.modulation == "qpsk"
assert graph.receiver.statistics.bytes == 0
"""
