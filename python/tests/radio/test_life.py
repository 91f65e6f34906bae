"""The blocks from their making to their end: what stock blocks survive, these must."""

import gc
import os
import weakref
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import byte_source, connect_pdus, post, run, run_until, running, tags, wait_for
from gnuradio import blocks, gr, pdu
from support import SHORT

import qcpolar
import qcpolar.gnuradio as qc

BLOCKS = [getattr(qc, name) for name in qc.__all__]
PAYLOAD_BYTES = qcpolar.Code(SHORT).payload_bytes


def connect_coders(graph, source, sink):
    floats = [blocks.char_to_float(), blocks.add_const_ff(-0.5)]
    graph.connect(source, qc.Encoder(SHORT), *floats, qc.Decoder(SHORT), sink)


def connect_stream_link(graph, source, sink):
    graph.connect(source, qc.StreamTransmitter(SHORT), qc.StreamReceiver(SHORT), sink)


def connect_pdu_link(graph, source, sink):
    connect_pdus(graph, [source], PAYLOAD_BYTES, transmitter := qc.PduTransmitter(SHORT))
    graph.connect(transmitter, qc.StreamReceiver(SHORT), sink)


CHAINS = [connect_coders, connect_stream_link, connect_pdu_link]


@pytest.mark.parametrize("connect", CHAINS)
def test_blocks_that_no_variable_holds_run_twice(rng, connect):
    graph, source, sink = gr.top_block(), byte_source(b""), blocks.vector_sink_b()
    connect(graph, source, sink)
    for _ in range(2):
        gc.collect()
        source.set_data(list(data := rng.bytes(7 * PAYLOAD_BYTES)))
        sink.reset()
        graph.run()
        assert bytes(sink.data()) == data


def test_blocks_go_with_their_flowgraph():
    graph, transmitter, receiver = gr.top_block(), qc.PduTransmitter(SHORT), qc.PduReceiver(SHORT)
    graph.connect(transmitter, receiver)
    run_until(graph, lambda: True)
    watched = [weakref.ref(transmitter), weakref.ref(receiver)]
    del graph, transmitter, receiver
    wait_for(lambda: gc.collect() >= 0 and not any(block() for block in watched))


@pytest.mark.parametrize("connect", CHAINS)
def test_a_run_that_was_stopped_leaves_nothing_to_the_next(rng, connect):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = byte_source(rng.bytes(2000 * PAYLOAD_BYTES + 9))
    slow = blocks.throttle(1, 1e5)
    connect(graph, source, slow)
    graph.connect(slow, sink)
    run_until(graph, sink.data)
    source.set_data(list(data := rng.bytes(3 * PAYLOAD_BYTES)))
    sink.reset()
    graph.run()
    assert bytes(sink.data()) == data
    assert not tags(sink, "missing_frames")


def test_a_block_keeps_half_a_frame_over_a_lock(rng):
    graph, data, sink = gr.top_block(), rng.bytes(2 * PAYLOAD_BYTES), blocks.vector_sink_b()
    connect_coders(graph, source := pdu.pdu_to_tagged_stream(gr.types.byte_t), sink)
    with running(graph):
        # GNU Radio may empty its own buffers, so the lock waits until they are idle.
        post(source, data[:-99])
        wait_for(lambda: len(sink.data()) == PAYLOAD_BYTES)
        graph.lock()
        graph.unlock()
        post(source, data[-99:])
        wait_for(lambda: len(sink.data()) == len(data))
    assert bytes(sink.data()) == data


@pytest.mark.parametrize("kind", BLOCKS)
def test_each_block_takes_the_companions_settings(kind):
    block, core = kind(SHORT), max(os.sched_getaffinity(0))
    block.set_block_alias(f"my_{kind.__name__}")
    block.set_min_output_buffer(10_000)
    block.set_max_output_buffer(100_000)
    block.set_log_level("error")
    block.set_processor_affinity([core])
    assert (block.processor_affinity(), block.log_level()) == ([core], "error")
    block.unset_processor_affinity()
    assert block.processor_affinity() == []


def test_an_affinity_pins_the_thread_that_decodes():
    graph, decoder, core = gr.top_block(), qc.Decoder(SHORT), max(os.sched_getaffinity(0))
    decoder.set_processor_affinity([core])
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.float_t), decoder, blocks.null_sink(1))
    with running(graph):
        threads = Path("/proc/self/task").glob("*/comm")
        ours = [int(it.parent.name) for it in threads if it.read_text().startswith("qcpolar_dec")]
        cores = [os.sched_getaffinity(thread) for thread in ours]
    assert cores == [{core}]


def test_a_block_without_a_logger_warns(monkeypatch, capfd):
    """Blocks got theirs in GNU Radio 3.10.5."""

    def missing(_):
        raise AttributeError("logger")

    monkeypatch.setattr(gr.gateway.block_gateway, "logger", property(missing))
    transmitter, sink = qcpolar.Transmitter(SHORT), blocks.vector_sink_b()
    transmitter.send(b"lost", then="pause")
    run(blocks.vector_source_c(transmitter.send(b"kept")), qc.StreamReceiver(SHORT), sink)
    assert bytes(sink.data()) == b"kept"
    assert "frames missing" in "".join(capfd.readouterr())


def test_an_error_in_a_block_ends_the_flowgraph(monkeypatch, capfd):
    monkeypatch.setattr(qc.Decoder, "_take_frames", lambda *_: 1 / 0)
    run(blocks.vector_source_f(np.ones(9000), repeat=True), qc.Decoder(SHORT), blocks.null_sink(1))
    assert "ZeroDivisionError" in capfd.readouterr().err
