"""What the tests of the blocks share."""

import time
from contextlib import contextmanager

import pmt
from gnuradio import blocks, gr, pdu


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


@contextmanager
def running(graph):
    """Stops it even after a failure, since dropping a running flowgraph blocks Python for good."""
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def run_until(graph, has_come):
    """For a flowgraph that has no end."""
    with running(graph):
        wait_for(has_come)


def wait_for(has_come):
    deadline = time.monotonic() + 60
    while not has_come():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def post(block, data, metadata=pmt.PMT_NIL):
    message = pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))
    block.to_basic_block()._post(pmt.intern("pdus"), message)


def end_pdus(block):
    block.to_basic_block()._post(
        pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
    )


def connect_pdus(graph, chain, packet_bytes, transmitter):
    """Cuts the bytes of a chain into PDUs."""
    cutter = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(*chain, blocks.stream_to_tagged_stream(1, 1, packet_bytes, "length"), cutter)
    graph.msg_connect(cutter, "pdus", transmitter, "pdus")


def length_tag(offset, length):
    return gr.python_to_tag(
        {
            "offset": offset,
            "key": pmt.intern("len"),
            "value": pmt.from_long(length),
            "srcid": pmt.PMT_F,
        }
    )
