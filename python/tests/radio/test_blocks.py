import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from support import SHORT, bpsk_llrs, complex_noise

import qcpolar
import qcpolar.gnuradio as qc

# A frame of this code is longer than GNU Radio's buffers.
LONG = "r12-64k-v2"


def byte_source(data):
    return blocks.vector_source_b(list(data))


def run(*chain, ports=()):
    """Runs a chain to its end. Returns the metadata and bytes of the PDUs on each port."""
    graph = gr.top_block()
    graph.connect(*chain)
    stores = [blocks.message_debug() for _ in ports]
    for (block, port), store in zip(ports, stores, strict=True):
        graph.msg_connect(block, port, store, "store")
    graph.run()
    return [[read(store.get_message(at)) for at in range(store.num_messages())] for store in stores]


def read(message):
    return pmt.to_python(pmt.car(message)), bytes(pmt.u8vector_elements(pmt.cdr(message)))


def tags(sink, key):
    return {tag.offset: pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key}


def run_until(graph, has_come):
    """For a flowgraph that has no end."""
    graph.start()
    while not has_come():
        time.sleep(0.01)
    graph.stop()
    graph.wait()


@pytest.mark.parametrize(("code", "length"), [(SHORT, 1), (SHORT, 40_000), (LONG, 10_000)])
def test_a_stream_arrives_with_its_length(rng, code, length):
    data, sink = rng.bytes(length), blocks.vector_sink_b()
    receiver = qc.StreamReceiver(code, modulation="16qam")
    run(byte_source(data), qc.StreamTransmitter(code, modulation="16qam"), receiver, sink)
    assert bytes(sink.data()) == data
    assert (receiver.statistics.is_complete, receiver.statistics.oversized_packets) == (True, 0)


def test_a_hole_is_left_out_and_tagged(rng):
    transmitter = qcpolar.Transmitter(SHORT, lead_in_symbols=0, tail_symbols=0)
    size, length = transmitter.frame_bytes, transmitter.frame_symbols
    data = rng.bytes(5 * size + 9)
    symbols = transmitter.send(data)
    symbols[length : 3 * length] = complex_noise(rng, 2 * length, 1)
    receiver, sink = qc.StreamReceiver(SHORT), blocks.vector_sink_b()
    # The last frame lacks some symbols, so only the end of the stream brings it out.
    run(blocks.vector_source_c(symbols[:-20]), receiver, sink)
    assert bytes(sink.data()) == data[:size] + data[3 * size :]
    assert tags(sink, "missing_frames") == {size: 2}
    assert list(tags(sink, "snr_db")) == [0, size, 2 * size, 3 * size]
    assert not receiver.statistics.is_complete


def test_an_idle_stream_is_sent_without_its_end(rng):
    data, graph, sink = rng.bytes(50), gr.top_block(), blocks.vector_sink_b()
    source = pdu.pdu_to_tagged_stream(gr.types.byte_t)
    chain = [source, qc.StreamTransmitter(SHORT), qc.StreamReceiver(SHORT), sink]
    graph.connect(*chain)
    source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(50, list(data))))
    run_until(graph, lambda: len(sink.data()) >= len(data))
    assert bytes(sink.data()) == data


def test_pdus_arrive_and_other_messages_do_not(rng):
    packets = [rng.bytes(length) for length in (1, 0, 3000, 200)]
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = qc.PduTransmitter(SHORT), qc.PduReceiver(SHORT)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    vectors = [pmt.init_u8vector(len(packet), list(packet)) for packet in packets]
    for message in (pmt.intern("no PDU"), *(pmt.cons(pmt.PMT_NIL, vector) for vector in vectors)):
        transmitter._post(pmt.intern("pdus"), message)
    run_until(graph, lambda: store.num_messages() == len(packets))
    assert [read(store.get_message(at))[1] for at in range(len(packets))] == packets


def test_a_finite_source_of_pdus_ends_the_transmission(rng):
    data, graph = rng.bytes(5000), gr.top_block()
    cutter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(byte_source(data), blocks.stream_to_tagged_stream(1, 1, 100, "length"), cutter)
    transmitter, receiver = qc.PduTransmitter(SHORT), qc.StreamReceiver(SHORT)
    sink = blocks.vector_sink_b()
    graph.msg_connect(cutter, "pdus", transmitter, "pdus")
    graph.connect(transmitter, receiver, sink)
    graph.run()
    assert bytes(sink.data()) == data
    assert receiver.statistics.is_complete


def test_a_damaged_packet_is_no_pdu(rng):
    transmitter = qcpolar.Transmitter(SHORT)
    packets = [rng.bytes(2 * transmitter.frame_bytes + 9) for _ in range(3)]
    sent = [transmitter.send(packet, then="end-packet") for packet in packets]
    sent[1][: transmitter.frame_symbols] = 0
    symbols = np.concatenate(sent)
    source = blocks.vector_source_c(symbols + complex_noise(rng, symbols.shape, 0.5))
    receiver = qc.PduReceiver(SHORT)
    [pdus] = run(source, receiver, ports=[(receiver, "pdus")])
    assert [data for _, data in pdus] == packets[::2]
    assert [metadata["missing_frames"] for metadata, _ in pdus] == [0, 1]
    for metadata, _ in pdus:
        assert (metadata["status"], metadata["frames"]) == ("verified", 3)
        assert metadata["snr_db"] == pytest.approx(3, abs=0.7)
        assert metadata["iterations"] >= 1


@pytest.mark.parametrize("name", [SHORT, LONG])
def test_the_encoder_fills_its_last_frame(rng, name):
    size, sink = qcpolar.Code(name).payload_bytes, blocks.vector_sink_b()
    data = rng.bytes(2 * size + 5)
    run(byte_source(data), qc.Encoder(name), sink)
    assert sink.data() == qcpolar.Encoder(name).encode(data.ljust(3 * size, b"\0")).ravel().tolist()


def test_the_decoder_keeps_failed_frames_apart(rng):
    code = qcpolar.Code(SHORT)
    payloads = [rng.bytes(code.payload_bytes) for _ in range(5)]
    llrs = -0.1 * bpsk_llrs(rng, qcpolar.Encoder(code).encode(b"".join(payloads)), code.rate, 3)
    llrs[1] = rng.normal(size=code.transmitted_bits)
    decoder, sink = qc.Decoder(code), blocks.vector_sink_b()
    ports = [(decoder, "pdus"), (decoder, "failed")]
    good, failed = run(blocks.vector_source_f(llrs.ravel()), decoder, sink, ports=ports)
    del payloads[1]
    assert [data for _, data in good] == payloads
    assert bytes(sink.data()) == b"".join(payloads)
    assert list(tags(sink, "frame").values()) == [0, 2, 3, 4]
    assert [(metadata["frame"], metadata["status"]) for metadata, _ in failed] == [(1, "failed")]
    assert good[0][0]["snr_db"] == pytest.approx(3 + 10 * np.log10(code.rate), abs=0.7)
