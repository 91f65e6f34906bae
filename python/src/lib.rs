//! The native part of the Python package. It converts arguments and results; the library does the
//! rest. `qcpolar/_native.pyi` has the types.

mod arrays;
mod code;
mod combine;
mod constellation;
mod decoder;
mod design;
mod diagnosis;
mod encoder;
mod engines;
mod error;
mod link;
mod llrs;
mod options;
mod record;
mod result;
mod search;
mod simulate;
mod watch;

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        code::Code,
        combine::combine,
        constellation::Constellation,
        decoder::Decoder,
        encoder::Encoder,
        link::{LinkMode, Receiver, Transmitter},
        result::DecodeResult,
        simulate::simulate,
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
