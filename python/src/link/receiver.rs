//! `Receiver`.

use super::{
    LinkMode, check_stream,
    mode::{AnyMode, format_and_modes, number_of, wrapped},
    shared::{Call, Shared},
};
use crate::{
    arrays::{Array, COMPLEX, REAL, as_array, elements},
    code::AnyCode,
    error::{exception, parse},
    options::decoder_options,
    record::record,
    watch::each,
};
use bytemuck::{Pod, cast_slice};
use numpy::{Complex32, Element, PyArray1, prelude::*};
use pyo3::{
    prelude::*,
    types::{PyDict, PySlice},
};
use qcpolar::{Event, Packets, Received, ReceiverOptions, Samples, Then};
use std::mem;

/// The samples between two looks at the clock: about one frame, since a failing one may be slow.
const PIECE: usize = 1 << 12;
/// The samples that are converted at once, if their type or their layout needs it.
const SLICE: usize = 1 << 20;

/// The fields of `qcpolar.Frame`.
#[derive(Clone, IntoPyObject)]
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
    mode: LinkMode,
    place: u64,
    frequency_offset: f32,
    starts_frame: bool,
    is_late: bool,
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
            mode: LinkMode(frame.mode.clone()),
            place: frame.place,
            frequency_offset: frame.frequency_offset,
            starts_frame: frame.starts_frame,
            is_late: frame.is_late,
        }
    }
}

/// The fields of `qcpolar.FailedFrame`.
#[derive(Clone, IntoPyObject)]
struct FailedFrame {
    mode: LinkMode,
    place: u64,
    number: Option<u8>,
    snr_db: f32,
    frequency_offset: f32,
    llrs: Llrs,
}

#[derive(Clone)]
struct Llrs(Vec<f32>);

impl<'py> IntoPyObject<'py> for Llrs {
    type Target = PyArray1<f32>;
    type Output = Bound<'py, PyArray1<f32>>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(PyArray1::from_vec(py, self.0))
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
    repeated_frames: u64,
    oversized_packets: u64,
    snr_db: Option<f32>,
    frequency_offset: Option<f32>,
}

/// An event that owns its data.
enum Outcome {
    Received(Frame),
    Failed(FailedFrame),
}

/// What the receiver has delivered, and Python has not yet got.
struct Inbox {
    packets: Option<Packets>,
    /// After Ctrl-C these wait for the next call, because the statistics count them as delivered.
    outcomes: Vec<Outcome>,
}

impl Inbox {
    fn add(&mut self, event: &Event, keeps_failures: bool) {
        self.outcomes.push(match event {
            Event::Received(frame) => Outcome::Received(Frame::new(frame, &mut self.packets)),
            Event::Failed(frame) if keeps_failures => Outcome::Failed(FailedFrame {
                mode: LinkMode(frame.mode.clone()),
                place: frame.place,
                number: frame.number,
                snr_db: frame.snr_db,
                frequency_offset: frame.frequency_offset,
                llrs: Llrs(frame.llrs.to_vec()),
            }),
            _ => return,
        });
    }
}

type State = (qcpolar::Receiver, Inbox);
type Records<'py> = PyResult<Vec<Bound<'py, PyAny>>>;

/// Finds frames in a stream of symbols, and delivers those that are verified.
///
/// With a `code` and `modulation` it reads `link` format 1. Otherwise it reads format 2, in any of
/// `modes`, or by default of the catalog.
///
/// It takes one sample for each symbol, after timing recovery and coarse tuning, with any gain and
/// rotation, and with I and Q either way round. Packets are joined up to `max_packet_bytes`, which
/// bounds its memory; with 0, none are. `threads` decode, and `options` are those of a `Decoder`.
#[pyclass(frozen, module = "qcpolar")]
pub struct Receiver {
    shared: Shared<State>,
    modes: Vec<qcpolar::LinkMode>,
}

#[pymethods]
impl Receiver {
    #[new]
    #[pyo3(signature = (
        code=None, *, modulation="bpsk", link=None, modes=None, threads=1,
        max_packet_bytes=67_108_864, **options
    ))]
    #[expect(clippy::too_many_arguments)]
    fn new(
        py: Python,
        code: Option<AnyCode>,
        modulation: &str,
        link: Option<u8>,
        modes: Option<Vec<AnyMode>>,
        threads: usize,
        max_packet_bytes: usize,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let (format, modes) = format_and_modes(code, modulation, link, modes)?;
        let mut settings = ReceiverOptions::default();
        (settings.decoder, settings.threads) = (decoder_options(options)?, threads);
        let receiver = py.detach(|| qcpolar::Receiver::with_modes(format, &modes, &settings));
        let packets = (max_packet_bytes > 0).then(|| Packets::new(max_packet_bytes));
        let inbox = Inbox { packets, outcomes: Vec::new() };
        Ok(Self { shared: Shared::new((receiver.map_err(exception)?, inbox)), modes })
    }

    /// The modes that it decodes.
    #[getter]
    fn modes(&self) -> Vec<LinkMode> {
        wrapped(self.modes.clone())
    }

    /// Takes any number of symbols, and returns the frames that they complete, in order.
    ///
    /// `symbols` has one axis, or is int16, int8 or uint8 of the shape (S, 2) with I and Q. With
    /// `failures`, the list also has a `FailedFrame` for each that did not decode. With
    /// `then="more"`, frames that other threads are still decoding come in a later call. "end" is
    /// `flush`. Frames that were complete when Ctrl-C ended a call come with the next.
    #[pyo3(signature = (symbols, *, then="pause", failures=false))]
    fn receive<'py>(
        &self,
        symbols: &Bound<'py, PyAny>,
        then: &str,
        failures: bool,
    ) -> Records<'py> {
        let (py, then, array) =
            (symbols.py(), parse(then)?, as_array(symbols, "symbols", COMPLEX)?);
        let (call, dtype) = (self.shared.call(py)?, array.dtype());
        let step = |samples: Samples, then| {
            let (receiver, inbox) = &mut *call.state();
            receiver.process(samples, then, |event| inbox.add(event, failures));
        };
        let more = |samples: Samples| step(samples, Then::More);
        match (array.shape(), dtype.kind(), dtype.itemsize()) {
            ([_, 2], b'i', 2) => feed::<i16, _>(&array, |it| more(Samples::Cs16(it))),
            ([_, 2], b'i', 1) => feed::<i8, _>(&array, |it| more(Samples::Cs8(it))),
            ([_, 2], b'u', 1) => feed::<u8, _>(&array, |it| more(Samples::Cu8(it))),
            (.., b'i' | b'u' | b'f', _) => {
                check_stream(&array, "symbols")?;
                feed::<f32, _>(&array, |it| more(Samples::F32(it)))
            }
            _ => {
                check_stream(&array, "symbols")?;
                feed::<Complex32, _>(&array, |it| more(Samples::Cf32(it)))
            }
        }?;
        py.detach(|| step(Samples::Cf32(&[]), then));
        hand_over(py, &call)
    }

    /// Says that the symbols have ended. It returns a last frame that decodes although some lack.
    fn flush<'py>(&self, py: Python<'py>) -> Records<'py> {
        self.receive(&PyArray1::<Complex32>::zeros(py, 0, false), "end", false)
    }

    /// Decodes the LLRs of a frame in this mode, such as the sum of its `FailedFrame` copies.
    ///
    /// If that verifies, it returns the frame as if it had just come.
    fn retry<'py>(&self, mode: &Bound<'py, PyAny>, llrs: &Bound<'py, PyAny>) -> Records<'py> {
        let (py, number, array) =
            (mode.py(), number_of(mode, &self.modes)?, as_array(llrs, "llrs", REAL)?);
        check_stream(&array, "llrs")?;
        let (borrowed, call) = (elements::<f32>(&array)?, self.shared.call(py)?);
        let llrs = borrowed.as_slice()?;
        let retry = || {
            let (receiver, inbox) = &mut *call.state();
            receiver.retry(number, llrs, |event| inbox.add(event, false))
        };
        py.detach(retry).map_err(exception)?;
        hand_over(py, &call)
    }

    /// The state of the link, and its counts so far. Any thread may read it.
    #[getter]
    fn statistics<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (link, oversized_packets) = self.shared.read(py, |(receiver, inbox)| {
            (receiver.statistics(), inbox.packets.as_ref().map_or(0, Packets::too_long))
        });
        let fields = LinkStatistics {
            is_locked: link.is_locked,
            is_complete: link.is_complete,
            good_frames: link.good_frames,
            bytes: link.bytes,
            lost_frames: link.lost_frames,
            failed_frames: link.failed_frames,
            foreign_frames: link.foreign_frames,
            repeated_frames: link.repeated_frames,
            oversized_packets,
            snr_db: link.snr_db,
            frequency_offset: link.frequency_offset,
        };
        record(py, "LinkStatistics", fields)
    }
}

/// Hands the array's samples, each of one or two elements `T`, to `take` without the GIL.
fn feed<T: Element + Pod, S: Pod + Sync>(
    array: &Array,
    take: impl Fn(&[S]) + Sync,
) -> PyResult<()> {
    let py = array.py();
    for start in (0..array.shape()[0]).step_by(SLICE) {
        let slice = PySlice::new(py, start as isize, (start + SLICE) as isize, 1);
        let borrowed = elements::<T>(&array.get_item(slice)?.cast_into()?)?;
        py.check_signals()?;
        each(py, cast_slice(borrowed.as_slice()?).chunks(PIECE), |piece| {
            take(piece);
            Ok(())
        })?;
    }
    Ok(())
}

fn hand_over<'py>(py: Python<'py>, call: &Call<State>) -> Records<'py> {
    let outcomes = py.detach(|| mem::take(&mut call.state().1.outcomes));
    let convert = |outcome: &Outcome| match outcome {
        Outcome::Received(frame) => record(py, "Frame", frame.clone()),
        Outcome::Failed(frame) => record(py, "FailedFrame", frame.clone()),
    };
    // Making a record runs Python code, so Ctrl-C can strike here too.
    let records: Records = outcomes.iter().map(convert).collect();
    records.inspect_err(|_| py.detach(|| call.state().1.outcomes = outcomes))
}
