//! `Transmitter` and `Receiver`.

use crate::{
    arrays::{Array, COMPLEX, as_array, bytes_of, elements, shaped},
    code::AnyCode,
    error::{exception, no_memory, parse},
    options::decoder_options,
    record::record,
    watch::each,
};
use bytemuck::cast_slice;
use numpy::{Complex32, prelude::*};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyDict};
use qcpolar::{Packets, Received, Then, TransmitterOptions};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The bytes or symbols that are worked on between two looks at the clock.
const PIECE: usize = 1 << 16;

/// Callers hold it only without the GIL, so that waiting for it blocks no other thread.
fn lock<T>(state: &Mutex<T>) -> MutexGuard<'_, T> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

fn check_stream(array: &Array, name: &str) -> PyResult<()> {
    if array.ndim() == 1 {
        return Ok(());
    }
    let shape = array.getattr("shape")?;
    Err(PyValueError::new_err(format!("`{name}` must have one axis, not the shape {shape}")))
}

/// Turns a stream of bytes, or packets of any length, into symbols of mean energy 1.
///
/// The radio's loops settle on the lead-in, and the tail pushes the last frame through its filters.
#[pyclass(frozen, module = "qcpolar")]
pub struct Transmitter {
    state: Mutex<qcpolar::Transmitter>,
    filler_symbols: usize,
    /// The most of the user's bytes that a frame carries.
    #[pyo3(get)]
    frame_bytes: usize,
    /// The symbols of a frame, with its marker.
    #[pyo3(get)]
    frame_symbols: usize,
}

#[pymethods]
impl Transmitter {
    #[new]
    #[pyo3(signature = (code, *, modulation="bpsk", lead_in_symbols=4096, tail_symbols=256))]
    fn new(
        code: AnyCode,
        modulation: &str,
        lead_in_symbols: usize,
        tail_symbols: usize,
    ) -> PyResult<Self> {
        let mut options = TransmitterOptions::default();
        options.modulation = parse(modulation)?;
        (options.lead_in_symbols, options.tail_symbols) = (lead_in_symbols, tail_symbols);
        let transmitter = qcpolar::Transmitter::new(&code.0, &options).map_err(exception)?;
        Ok(Self {
            filler_symbols: lead_in_symbols + tail_symbols,
            frame_bytes: transmitter.frame_bytes(),
            frame_symbols: transmitter.frame_symbols(),
            state: Mutex::new(transmitter),
        })
    }

    /// Takes some bytes, and returns the complex64 symbols that are ready.
    ///
    /// `then` says what follows. With "more", the packet goes on, and up to a frame is held back.
    /// "end-packet" sends all of the packet. "pause" sends all bytes and a tail, and the next frame
    /// gets a new lead-in. "end" ends the packet and the transmission, with a tail.
    #[pyo3(signature = (data, *, then="end"))]
    fn send<'py>(&self, data: &Bound<'py, PyAny>, then: &str) -> PyResult<Bound<'py, PyAny>> {
        let (py, then, array) = (data.py(), parse(then)?, bytes_of(data, "data", u8::MAX)?);
        check_stream(&array, "data")?;
        let bytes = elements::<u8>(&array)?;
        // The held bytes, the remainder and the packet's CRC may each take another frame.
        let most = (array.len() / self.frame_bytes + 3).saturating_mul(self.frame_symbols);
        let mut symbols = Vec::<Complex32>::new();
        symbols.try_reserve_exact(most.saturating_add(self.filler_symbols)).map_err(no_memory)?;
        let mut send = |piece: &[u8], then| {
            lock(&self.state).send(piece, then, |new| symbols.extend_from_slice(cast_slice(new)));
        };
        each(py, bytes.as_slice()?.chunks(PIECE), |piece| {
            send(piece, Then::More);
            Ok(())
        })?;
        py.detach(|| send(&[], then));
        symbols.shrink_to_fit();
        let count = symbols.len();
        shaped(py, symbols, &[count], None)
    }
}

/// The fields of `qcpolar.Frame`.
#[derive(IntoPyObject)]
struct Frame {
    data: Vec<u8>,
    packet: Option<Vec<u8>>,
    sequence: u32,
    missing_before: u32,
    starts_packet: bool,
    ends_packet: bool,
    ends_transmission: bool,
    snr_db: f32,
    gain: f32,
    iterations: u32,
    corrected_bits: u32,
}

impl Frame {
    fn new(frame: &Received, packets: &mut Option<Packets>) -> Self {
        Self {
            data: frame.data.to_vec(),
            packet: packets.as_mut().and_then(|packets| packets.add(frame)).map(<[u8]>::to_vec),
            sequence: frame.sequence,
            missing_before: frame.missing_before,
            starts_packet: frame.starts_packet,
            ends_packet: frame.ends_packet,
            ends_transmission: frame.ends_transmission,
            snr_db: frame.snr_db,
            gain: frame.gain,
            iterations: frame.report.iterations,
            corrected_bits: frame.report.corrected_bits,
        }
    }
}

/// The fields of `qcpolar.LinkStatistics`.
#[derive(IntoPyObject)]
struct LinkStatistics {
    is_locked: bool,
    is_complete: bool,
    good_frames: u64,
    bytes: u64,
    lost_frames: u64,
    failed_frames: u64,
    foreign_frames: u64,
    oversized_packets: u64,
    snr_db: Option<f32>,
}

/// Finds frames in a stream of symbols, and delivers those that are verified.
///
/// It takes one symbol for each that was sent, after timing and carrier recovery, with any gain and
/// rotation, and with I and Q either way round. Packets are joined up to `max_packet_bytes`, which
/// bounds its memory; with 0, none are. `options` are those of a `Decoder`.
#[pyclass(frozen, module = "qcpolar")]
pub struct Receiver(Mutex<(qcpolar::Receiver, Option<Packets>)>);

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (code, *, modulation="bpsk", max_packet_bytes=67_108_864, **options))]
    fn new(
        py: Python,
        code: AnyCode,
        modulation: &str,
        max_packet_bytes: usize,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let (modulation, options) = (parse(modulation)?, decoder_options(options)?);
        let receiver = py.detach(|| qcpolar::Receiver::new(&code.0, modulation, &options));
        let packets = (max_packet_bytes > 0).then(|| Packets::new(max_packet_bytes));
        Ok(Self(Mutex::new((receiver.map_err(exception)?, packets))))
    }

    /// Takes any number of symbols, and returns the frames that they complete.
    fn receive<'py>(&self, symbols: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (py, array) = (symbols.py(), as_array(symbols, "symbols", COMPLEX)?);
        check_stream(&array, "symbols")?;
        let (symbols, mut frames) = (elements::<Complex32>(&array)?, Vec::new());
        each(py, symbols.as_slice()?.chunks(PIECE), |piece| {
            let (receiver, packets) = &mut *lock(&self.0);
            receiver.receive(cast_slice(piece), |frame| frames.push(Frame::new(frame, packets)));
            Ok(())
        })?;
        frames.into_iter().map(|frame| record(py, "Frame", frame)).collect()
    }

    /// Says that the symbols have ended. It returns a last frame that decodes although some lack.
    fn flush<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let mut frames = Vec::new();
        py.detach(|| {
            let (receiver, packets) = &mut *lock(&self.0);
            receiver.flush(|frame| frames.push(Frame::new(frame, packets)));
        });
        frames.into_iter().map(|frame| record(py, "Frame", frame)).collect()
    }

    /// The state of the link, and its counts so far. Any thread may read it.
    #[getter]
    fn statistics<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (link, oversized_packets) = py.detach(|| {
            let (receiver, packets) = &*lock(&self.0);
            (receiver.statistics(), packets.as_ref().map_or(0, Packets::too_long))
        });
        let fields = LinkStatistics {
            is_locked: link.is_locked,
            is_complete: link.is_complete,
            good_frames: link.good_frames,
            bytes: link.bytes,
            lost_frames: link.lost_frames,
            failed_frames: link.failed_frames,
            foreign_frames: link.foreign_frames,
            oversized_packets,
            snr_db: link.snr_db,
        };
        record(py, "LinkStatistics", fields)
    }
}
