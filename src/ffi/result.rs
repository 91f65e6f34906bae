//! Handing payloads and results to the caller.

use super::{
    arguments::{Growing, output},
    error::Failure,
    llrs::OptionList,
};
use crate::{
    Code, Error, FrameOptions, InputSample, Report, Status, Stop, bits, error::check_length,
};

/// The payload is only a best guess.
pub const QCPOLAR_FAILED: u32 = 0;
/// The payload's CRC matches.
pub const QCPOLAR_VERIFIED: u32 = 1;
/// The decoder reached a codeword of a bare code, which has no CRC.
pub const QCPOLAR_UNCHECKED: u32 = 2;

/// The decoder came to its own end.
pub const QCPOLAR_STOP_FINISHED: u32 = 0;
/// It spent its budget of iterations.
pub const QCPOLAR_STOP_ITERATIONS: u32 = 1;
/// One more iteration would have passed the deadline.
pub const QCPOLAR_STOP_DEADLINE: u32 = 2;

/// The outcome of one frame. Start from `QCPOLAR_RESULT_INIT`. In an array, only the first element
/// needs its `size`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct qcpolar_result {
    /// The size of this struct.
    pub size: u32,
    /// `QCPOLAR_VERIFIED`, `QCPOLAR_UNCHECKED` or `QCPOLAR_FAILED`.
    pub status: u32,
    /// One of `QCPOLAR_STOP_*`.
    pub stop: u32,
    /// Iterations of belief propagation.
    pub iterations: u32,
    /// Bits that the outer code corrected.
    pub corrected_bits: u32,
    /// The input steps that counted as one unit of LLR, whether stated or estimated.
    pub llr_scale: f32,
    /// With the option `measure_channel`: the Es/N0 in dB at which BPSK gives such LLRs. Else NaN.
    pub snr_db: f32,
    /// With `measure_channel`, unless the frame failed: the LLRs that had the wrong sign. Else -1.
    pub channel_errors: i32,
}

impl Growing for qcpolar_result {
    const SIZES: &'static [usize] = &[20, 32];
}

/// The caller's buffers for some frames.
pub(super) struct Destination<'a> {
    payloads: &'a mut [u8],
    results: &'a mut [u8],
    result_size: usize,
    pub frames: usize,
}

impl Destination<'_> {
    /// See the module's contract.
    pub unsafe fn new(
        payloads: *mut u8,
        payloads_length: usize,
        results: *mut qcpolar_result,
        frames: usize,
    ) -> Result<Self, Failure> {
        // SAFETY: the caller promises the payloads, and `frames` results of the first one's size.
        unsafe {
            let result_size = if frames == 0 {
                size_of::<qcpolar_result>()
            } else {
                qcpolar_result::size_of("result", results)?
            };
            let results = output("results", results.cast(), frames.saturating_mul(result_size))?;
            Ok(Self {
                payloads: output("payloads", payloads, payloads_length)?,
                results,
                result_size,
                frames,
            })
        }
    }
}

/// Room for the library's forms of payloads, reports and options, which are not the caller's.
#[derive(Clone)]
pub(super) struct Delivery {
    code: Code,
    unpacked: bool,
    packed: Vec<u8>,
    reports: Vec<Report>,
    options: Vec<FrameOptions>,
}

impl Delivery {
    /// A longer batch is decoded in parts of `frames`.
    pub fn new(code: &Code, unpacked: bool, frames: usize) -> Self {
        let packed = vec![0; if unpacked { frames * code.payload_bytes() } else { 0 }];
        let (reports, options) =
            (vec![Report::default(); frames], vec![Default::default(); frames]);
        Self { code: code.clone(), unpacked, packed, reports, options }
    }

    /// Checks every length, and then has `decode` fill the destination.
    pub fn decode<S: InputSample>(
        &mut self,
        llrs: &[S],
        options: &OptionList,
        destination: Destination,
        mut decode: impl FnMut(&[S], &mut [u8], &mut [Report], &[FrameOptions]) -> Result<(), Error>,
    ) -> Result<(), Failure> {
        let frame_llrs = self.code.transmitted_bits();
        check_length("LLR", destination.frames.saturating_mul(frame_llrs), llrs.len())?;
        let mut room = std::mem::take(&mut self.options);
        let outcome = self.fill(destination, |first, payloads, reports| {
            let own = options.of_part(first, &mut room[..reports.len()])?;
            let llrs = &llrs[first * frame_llrs..][..reports.len() * frame_llrs];
            Ok(decode(llrs, payloads, reports, own)?)
        });
        self.options = room;
        outcome
    }

    /// `produce` gets the index of its first frame, and room for packed payloads and reports.
    pub fn fill(
        &mut self,
        to: Destination,
        mut produce: impl FnMut(usize, &mut [u8], &mut [Report]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (bytes, part) = (self.code.payload_bytes(), self.reports.len());
        let length = if self.unpacked { self.code.payload_bits() } else { bytes };
        check_length("payload", to.frames.saturating_mul(length), to.payloads.len())?;
        let parts =
            to.payloads.chunks_mut(part * length).zip(to.results.chunks_mut(part * to.result_size));
        for (index, (payloads, results)) in parts.enumerate() {
            let reports = &mut self.reports[..payloads.len() / length];
            if self.unpacked {
                produce(index * part, &mut self.packed[..reports.len() * bytes], reports)?;
                self.packed
                    .chunks(bytes)
                    .zip(payloads.chunks_mut(length))
                    .for_each(|(packed, payload)| bits::unpack(packed, payload));
            } else {
                produce(index * part, payloads, reports)?;
            }
            results
                .chunks_mut(to.result_size)
                .zip(&*reports)
                .for_each(|(result, report)| write(report, result));
        }
        Ok(())
    }
}

fn write(report: &Report, place: &mut [u8]) {
    let result = qcpolar_result {
        size: place.len() as u32,
        status: match report.status {
            Status::Verified => QCPOLAR_VERIFIED,
            Status::Unchecked => QCPOLAR_UNCHECKED,
            Status::Failed => QCPOLAR_FAILED,
        },
        stop: match report.stop {
            Stop::Finished => QCPOLAR_STOP_FINISHED,
            Stop::Iterations => QCPOLAR_STOP_ITERATIONS,
            Stop::Deadline => QCPOLAR_STOP_DEADLINE,
        },
        iterations: report.iterations,
        corrected_bits: report.corrected_bits,
        llr_scale: report.llr_scale,
        snr_db: report.snr_db.unwrap_or(f32::NAN),
        channel_errors: report.channel_errors.map_or(-1, |count| count as i32),
    };
    result.write(place);
}
