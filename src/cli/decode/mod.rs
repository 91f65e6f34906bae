//! `qcpolar decode`: one thread reads, the workers decode, and the main thread writes.

mod batch;
mod input;
mod symbols;

use super::{
    args::{CodeArg, DecoderArgs, PoolArgs, load_code, start_pool},
    files::{self, Output, Streams},
    formats::{BitFormat, LlrFormat},
    hints, say, table,
};
use crate::{Algorithm, Code, DecoderOptions, Report, Scale, SoftOutput, Stop};
use anyhow::{Result, ensure};
use batch::{Batch, Handling, Transmission};
use input::InputArgs;
use std::{
    path::PathBuf,
    process::ExitCode,
    sync::{Arc, mpsc},
};

/// Decode LLRs or symbols into payloads
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar decode r12-64k-v2 -i received.f32 -o photo.out --report frames.jsonl"
)]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    #[command(flatten)]
    streams: Streams,
    /// The form of the payloads
    #[arg(long, value_enum, default_value_t)]
    bits: BitFormat,
    /// Write one line of JSON for each frame
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write the posterior LLRs of the transmitted bits, as f32
    ///
    /// They have the sign of the input, and its stated or default scale: i8 input gives 4 steps to
    /// one unit of LLR. With an estimated scale or demapped symbols, they are true LLRs.
    #[arg(long, value_name = "FILE")]
    soft_output: Option<PathBuf>,
    /// Make the soft output extrinsic
    #[arg(long, requires = "soft_output")]
    extrinsic: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    decoder: DecoderArgs,
    #[command(flatten)]
    pool: PoolArgs,
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let code = load_code(&args.code.code)?;
    let (mut options, threads) = args.decoder.single()?;
    let soft_kind = args
        .soft_output
        .as_ref()
        .map(|_| if args.extrinsic { SoftOutput::Extrinsic } else { SoftOutput::Posterior });
    ensure!(
        soft_kind.is_none() || options.algorithm == Algorithm::Bp,
        "only --decoder bp has soft output"
    );
    options.batch &= soft_kind.is_none();
    options.measure_channel = args.report.is_some();
    options.check(&code)?;

    let mut inputs = args.input.files(args.streams.input.as_deref())?;
    inputs.push(Some(args.code.code.clone()));
    let extras =
        [&args.report, &args.soft_output].into_iter().flatten().map(|path| Some(path.as_path()));
    let outputs: Vec<_> = extras.chain([args.streams.output.as_deref()]).collect();
    files::check_apart(&inputs.iter().map(Option::as_deref).collect::<Vec<_>>(), &outputs)?;
    files::keep_frames_on_a_signal()?;
    let extra = |path: &Option<PathBuf>, row| {
        path.as_deref().map(|path| Output::beside(path, row)).transpose()
    };
    let (payloads, reports, soft) = (
        Output::of_frames(args.streams.output.as_deref(), args.bits.row(code.payload_bits()))?,
        extra(&args.report, None)?,
        extra(&args.soft_output, LlrFormat::F32.row(code.transmitted_bits()))?,
    );
    let (mut readers, demapping) =
        args.input.open(args.streams.input.as_deref(), args.bits, &code, &mut options)?;
    if soft.is_some() {
        let steps = if let Scale::Stated(steps) = options.llr_scale { steps } else { 1.0 };
        if steps != 1.0 {
            say(format_args!(
                "note: like the input, the soft output has {steps} steps to one unit of LLR"
            ));
        }
    }

    let pool = start_pool(&code, &options, &args.pool.options(threads))?;
    let (recycle, spare) = mpsc::channel();
    (0..pool.capacity()).try_for_each(|_| recycle.send(readers.empty_batch()))?;
    let (most_frames, mut has_failed) = (pool.frames_per_part(), false);
    let batches = std::iter::from_fn(move || {
        let mut batch = (!has_failed).then(|| spare.recv().ok())??;
        let outcome = readers.read(&mut batch, most_frames);
        has_failed = outcome.is_err();
        (has_failed || batch.frames > 0).then(|| outcome.map(|()| batch))
    });
    let takes_hard_bits = args.input.takes_hard_bits();
    let handling = Arc::new(Handling { demapping, takes_hard_bits, soft_kind });
    let workers_handling = handling.clone();
    let decoded = pool.map_in_order(batches, move |decoder, batch: Result<Batch>| {
        let mut batch = batch?;
        batch.run(decoder, &workers_handling)?;
        Ok(batch)
    })?;

    let mut writer = ResultWriter {
        code,
        options,
        handling,
        bits: args.bits,
        states_half_n0: args.input.states_half_n0(),
        payloads,
        reports,
        soft,
        frames: 0,
        failures: 0,
        erased: 0,
        is_explained: false,
    };
    for batch in decoded {
        let batch = match batch? {
            Ok(batch) => batch,
            Err(error) => return writer.finish(Err(error)),
        };
        writer.write(&batch)?;
        let _ = recycle.send(batch);
    }
    writer.finish(Ok(()))
}

/// Writes results, and keeps count of what the user must be told.
struct ResultWriter {
    code: Code,
    options: DecoderOptions,
    handling: Arc<Handling>,
    bits: BitFormat,
    states_half_n0: bool,
    payloads: Output,
    reports: Option<Output>,
    soft: Option<Output>,
    frames: u64,
    failures: u64,
    erased: usize,
    is_explained: bool,
}

impl ResultWriter {
    fn write(&mut self, batch: &Batch) -> Result<()> {
        let decoded = &batch.decoded;
        self.erased += decoded.nans;
        for (index, (payload, report)) in
            decoded.payloads.chunks(self.code.payload_bytes()).zip(&decoded.reports).enumerate()
        {
            self.bits.write(payload, self.code.payload_bits(), &mut self.payloads)?;
            if let Some(reports) = &mut self.reports {
                reports.write(report_line(self.frames, report))?;
            }
            if !report.is_ok() {
                self.explain(batch, index);
                self.failures += 1;
            }
            self.frames += 1;
        }
        if let Some(soft) = &mut self.soft {
            LlrFormat::F32.write(&decoded.soft, soft)?;
        }
        [Some(&mut self.payloads), self.reports.as_mut(), self.soft.as_mut()]
            .into_iter()
            .flatten()
            .try_for_each(Output::flush)
    }

    /// An explanation costs several decodings, so only the first few failures get the attempt.
    fn explain(&mut self, batch: &Batch, index: usize) {
        if self.is_explained || self.failures >= 3 {
            return;
        }
        let Transmission { samples, chunk, symbols, .. } = &batch.copies[0];
        let frame_bytes = chunk.bytes().len() / batch.frames;
        let stored = &chunk.bytes()[index * frame_bytes..][..frame_bytes];
        let hint = match &self.handling.demapping {
            _ if batch.decoded.reports[index].stop == Stop::Deadline => None,
            _ if self.handling.takes_hard_bits => None,
            Some(demapping) => {
                hints::sample_type(stored, *samples).or_else(|| demapping.explain(symbols, index))
            }
            None => hints::about_llrs(stored, *samples, &self.code, &self.options),
        };
        let hint = match hint {
            Some(hint) if self.states_half_n0 && hints::is_about_scale(&hint) => {
                Some(format!("{hint}; --noise-variance is N0/2, and --n0 takes N0"))
            }
            other => other,
        };
        if let Some(hint) = hint {
            say(format_args!("warning: frame {} failed: {hint}", self.frames));
            self.is_explained = true;
        }
    }

    fn finish(self, input: Result<()>) -> Result<ExitCode> {
        for output in [Some(self.payloads), self.reports, self.soft].into_iter().flatten() {
            output.finish_stream(input.is_err())?;
        }
        if self.erased > 0 {
            let kind = if self.handling.demapping.is_some() { "symbols" } else { "LLRs" };
            let count = self.erased;
            say(format_args!("warning: {count} {kind} were NaN, and counted as erased"));
        }
        if self.failures > 0 {
            say(format_args!(
                "warning: {} of {} frames failed to decode",
                self.failures, self.frames
            ));
        }
        input.map(|()| ExitCode::from(u8::from(self.failures > 0)))
    }
}

fn report_line(frame: u64, report: &Report) -> String {
    let line = serde_json::json!({
        "frame": frame, "ok": report.is_ok(), "iterations": report.iterations,
        "status": report.status.name(), "stop": report.stop.name(),
        "corrected_bits": report.corrected_bits, "llr_scale": table::rounded(report.llr_scale),
        "snr_db": report.snr_db.map(table::rounded), "channel_errors": report.channel_errors,
    });
    format!("{line}\n")
}
