//! `Transmitter`.

use super::{
    LinkMode, check_stream,
    mode::{AnyMode, format_and_modes, number_of, wrapped},
    shared::Shared,
};
use crate::{
    arrays::{bytes_of, elements, shaped},
    code::AnyCode,
    error::{exception, no_memory, parse},
    options::seconds,
    watch::each,
};
use bytemuck::cast_slice;
use numpy::Complex32;
use pyo3::{exceptions::PyTypeError, prelude::*};
use qcpolar::{Then, TransmitterOptions};

/// The bytes that are sent between two looks at the clock.
const PIECE: usize = 1 << 16;

/// Turns a stream of bytes, or packets of any length, into symbols of mean energy 1.
///
/// It starts with `code` and `modulation`, or else with the first of `modes`. In `link` format 2,
/// which `modes` implies, set `mode` to change to another of those, or by default of the catalog.
///
/// The radio's loops settle on the lead-in, and the tail pushes the last frame through its filters.
/// A `send` that finds bytes held for `max_delay` seconds ends as with "pause". Threads may share
/// it, as long as each call ends its packet.
#[pyclass(frozen, module = "qcpolar")]
pub struct Transmitter {
    shared: Shared<qcpolar::Transmitter>,
    modes: Vec<qcpolar::LinkMode>,
}

#[pymethods]
impl Transmitter {
    #[new]
    #[pyo3(signature = (
        code=None, *, modulation="bpsk", link=None, modes=None, lead_in_symbols=4096,
        tail_symbols=256, max_delay=None
    ))]
    fn new(
        code: Option<AnyCode>,
        modulation: &str,
        link: Option<u8>,
        modes: Option<Vec<AnyMode>>,
        lead_in_symbols: usize,
        tail_symbols: usize,
        max_delay: Option<f64>,
    ) -> PyResult<Self> {
        if code.is_none() && modes.is_none() {
            return Err(PyTypeError::new_err("a transmitter needs a `code` or `modes`"));
        }
        let (format, modes) = format_and_modes(code, modulation, link, modes)?;
        let mut options = TransmitterOptions::default();
        (options.lead_in_symbols, options.tail_symbols) = (lead_in_symbols, tail_symbols);
        options.max_delay = max_delay.map(|time| seconds("max_delay", time)).transpose()?;
        let transmitter = qcpolar::Transmitter::with_modes(format, &modes, &options);
        Ok(Self { shared: Shared::new(transmitter.map_err(exception)?), modes })
    }

    /// The modes that it can send.
    #[getter]
    fn modes(&self) -> Vec<LinkMode> {
        wrapped(self.modes.clone())
    }

    /// The mode of the frames that it begins from now on. Set it to a mode, a name or a number.
    #[getter]
    fn mode(&self, py: Python) -> LinkMode {
        LinkMode(self.shared.read(py, |it| it.mode().clone()))
    }

    #[setter]
    fn set_mode(&self, mode: &Bound<PyAny>) -> PyResult<()> {
        let (py, number) = (mode.py(), number_of(mode, &self.modes)?);
        let call = self.shared.call(py)?;
        py.detach(|| call.state().set_mode(number)).map_err(exception)
    }

    /// The most of the user's bytes that a frame of its mode carries.
    #[getter]
    fn frame_bytes(&self, py: Python) -> usize {
        self.shared.read(py, qcpolar::Transmitter::frame_bytes)
    }

    /// All the symbols of a frame of its mode.
    #[getter]
    fn frame_symbols(&self, py: Python) -> usize {
        self.shared.read(py, qcpolar::Transmitter::frame_symbols)
    }

    /// The seconds until `max_delay` is up, if anything waits. Then call `send(b"", then="more")`.
    #[getter]
    fn time_left(&self, py: Python) -> Option<f64> {
        self.shared.read(py, qcpolar::Transmitter::time_left).map(|time| time.as_secs_f64())
    }

    /// Takes some bytes, and returns the complex64 symbols that are ready.
    ///
    /// `then` says what follows. With "more", the packet goes on, and up to a frame is held back.
    /// "end-packet" ends it, and format 2 holds a frame that has room for the next. "drop-packet"
    /// gives it up, as Ctrl-C does. "pause" sends all bytes and a tail, and the next frame gets a new
    /// lead-in. "end" ends the packet and the transmission, with a tail.
    #[pyo3(signature = (data, *, then="end"))]
    fn send<'py>(&self, data: &Bound<'py, PyAny>, then: &str) -> PyResult<Bound<'py, PyAny>> {
        let (py, then, array) = (data.py(), parse(then)?, bytes_of(data, "data", u8::MAX)?);
        check_stream(&array, "data")?;
        let (borrowed, call) = (elements::<u8>(&array)?, self.shared.call(py)?);
        let (bytes, mut symbols) = (borrowed.as_slice()?, Vec::<Complex32>::new());
        // A call that is too large fails here, before anything is sent.
        let whole_frames = bytes.len() / self.frame_bytes(py);
        symbols
            .try_reserve(whole_frames.saturating_mul(self.frame_symbols(py)))
            .map_err(no_memory)?;
        let mut send = |piece: &[u8], then| {
            call.state().send(piece, then, |new| symbols.extend_from_slice(cast_slice(new)));
        };
        let (early, last) = bytes.split_at(bytes.len().saturating_sub(PIECE));
        let outcome = each(py, early.chunks(PIECE), |piece| {
            send(piece, Then::More);
            Ok(())
        });
        if let Err(interruption) = outcome {
            // The symbols so far are lost, so the next call must start a new packet and a new burst.
            py.detach(|| [Then::DropPacket, Then::Pause].map(|then| send(&[], then)));
            return Err(interruption);
        }
        py.detach(|| send(last, then));
        symbols.shrink_to_fit();
        let count = symbols.len();
        shaped(py, symbols, &[count], None)
    }
}
