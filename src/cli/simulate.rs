//! `qcpolar simulate`

use super::{
    args::{CodeArg, DecoderArgs, ScaleArg, label, load_code, within},
    channel::ChannelArgs,
    files,
    launcher::{launched_shard, parse_shard},
    progress, result_files, say,
    table::Style,
};
use crate::{
    measure::Results,
    simulate::{Limits, Shard, Simulator},
};
use anyhow::{Context, Result, ensure};
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};
use std::{
    path::{Path, PathBuf},
    process::ExitCode,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

/// How often a long point is saved, in case the run is killed.
const CHECKPOINT: Duration = Duration::from_secs(30);
/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED_STATUS: u8 = 130;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Measure error rates with random messages
///
/// A point ends at the first limit that it reaches. With no limit given, that is 100 frame errors
/// or 100,000 frames. Ctrl-C keeps what was counted.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar simulate r12-4k-v2 --ebn0 1:0.25:2 -o r12-4k.json")]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    /// End a point after this many frames
    #[arg(long, value_name = "FRAMES", value_parser = within(1.0..=1e15))]
    max_frames: Option<f64>,
    /// End a point after this many frame errors; 0 is no limit
    #[arg(long, value_name = "ERRORS")]
    frame_errors: Option<u64>,
    /// End a point after this long
    #[arg(long, value_parser = within(1e-3..=1e9))]
    seconds: Option<f64>,
    /// Save the results: as CSV if the name ends so, else as JSON
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Carry on from this JSON result file, if it exists, and save to it
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    /// Take every Mth frame, from frame I on (counted from 0) [default: the rank from mpirun or srun]
    #[arg(long, value_name = "I/M", value_parser = parse_shard)]
    shard: Option<Shard>,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    channel: ChannelArgs,
    #[command(flatten)]
    scale: ScaleArg,
    #[command(flatten)]
    decoder: DecoderArgs,
}

/// A launcher gives every rank the same arguments, so each adds its rank to a file's name.
fn of_rank(path: &Path, rank: Option<Shard>) -> PathBuf {
    let Some(Shard { index, .. }) = rank else { return path.to_owned() };
    if !files::is_replaceable(path) {
        return path.to_owned();
    }
    let extension = path.extension().unwrap_or("json".as_ref()).to_string_lossy();
    path.with_extension(format!("{index}.{extension}"))
}

impl Args {
    fn limits(&self) -> Limits {
        let frame_errors = self.frame_errors.filter(|&errors| errors > 0);
        if self.max_frames.is_none() && frame_errors.is_none() && self.seconds.is_none() {
            return Limits {
                frames: 100_000,
                frame_errors: self.frame_errors.map_or(100, |_| u64::MAX),
                time: None,
            };
        }
        let frames = self.max_frames.map_or(u64::MAX, |frames| frames as u64);
        Limits {
            frames,
            frame_errors: frame_errors.unwrap_or(u64::MAX),
            time: self.seconds.map(Duration::from_secs_f64),
        }
    }
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let code = load_code(&args.code.code)?;
    let ((mut options, threads), (channel, levels), limits) =
        (args.decoder.single()?, args.channel.load(&code)?, args.limits());
    options = args.scale.apply(options);
    let rank = if args.shard.is_none() { launched_shard()? } else { None };
    let shard = args.shard.or(rank).unwrap_or(Shard::WHOLE);
    let [resume, output] =
        [&args.resume, &args.output].map(|path| path.as_ref().map(|path| of_rank(path, rank)));
    let output = output.or(resume.clone());
    files::check_apart(&[Some(&args.code.code)], &[output.as_deref()])?;
    args.channel.symbols.check_kept(output.as_deref())?;
    files::check_writable(output.as_deref())?;

    let earlier = resume.as_deref().filter(|path| path.exists());
    let earlier = earlier.map(|path| result_files::read(path).map(|it| (path, it))).transpose()?;
    // A code may have gained routes since, and the counts must stay those of one decoder.
    let recorded = earlier.as_ref().and_then(|(_, earlier)| earlier.settings.schedule.as_deref());
    let recorded = recorded.and_then(|name| clap::ValueEnum::from_str(name, false).ok());
    options.schedule = args.decoder.schedule.or(recorded).unwrap_or_default();

    let seed = args.channel.seed;
    let mut results = Results::new(
        &code,
        &label(&code, &args.code.code),
        &options,
        (channel.medium, channel.modulation, channel.impairments),
        seed,
        shard,
    );
    if let Some((path, earlier)) = earlier {
        let context = || format!("cannot resume from {}", path.display());
        results.check_same_experiment(&earlier).with_context(context)?;
        ensure!(earlier.shards == [shard], "{}: it holds the frames of other shards", context());
        results.points = earlier.points;
    }
    let simulator = Simulator::new(&code, &options, threads, seed, shard)?;
    // A second signal ends the run at once. A hangup keeps its handling, which `nohup` relies on.
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(
            signal,
            INTERRUPTED_STATUS.into(),
            INTERRUPTED.clone(),
        )?;
        flag::register(signal, INTERRUPTED.clone())?;
    }

    let is_table = !args.style.json
        && !args.style.csv
        && output.as_ref().is_none_or(|path| !files::is_stdout(path));
    let print = |text: String| if is_table { files::write(None, text + "\n") } else { Ok(()) };
    // A pipe cannot be written over, so it gets only the final results.
    let checkpoint = output.as_deref().filter(|path| files::is_replaceable(path));
    let save =
        |results: &Results| checkpoint.map_or(Ok(()), |path| result_files::write(results, path));
    print(result_files::heading(&results))?;
    for level in levels.into_iter().take_while(|_| !INTERRUPTED.load(Ordering::Relaxed)) {
        let index = results.point_at(level);
        run_point(&simulator, &mut results, index, &limits, shard, &save);
        save(&results)?;
        print(result_files::row(&results.points[index]))?;
    }
    if let Some(path) = output.as_deref().filter(|_| checkpoint.is_none()) {
        result_files::write(&results, path)?;
    }
    if args.style.json || args.style.csv {
        files::write(None, result_files::format(&results, &args.style)?)?;
    }
    Ok(ExitCode::from(if INTERRUPTED.load(Ordering::Relaxed) { INTERRUPTED_STATUS } else { 0 }))
}

fn run_point(
    simulator: &Simulator,
    results: &mut Results,
    index: usize,
    limits: &Limits,
    shard: Shard,
    save: &dyn Fn(&Results) -> Result<()>,
) {
    const STEPS: f64 = 1000.0;
    let (mut counts, seconds) = (results.points[index].counts, results.points[index].seconds);
    let (channel, own) = (results.channel(results.points[index].level()), limits.of(shard));
    let (bar, started, mut saved) =
        (progress::bar("{msg}\n{wide_bar} {percent:>3}% {eta:>4}"), Instant::now(), Instant::now());
    bar.set_length(STEPS as u64);
    simulator.run(&channel, &mut counts, limits, |counts| {
        results.record(index, *counts, seconds + started.elapsed().as_secs_f64());
        let by_time = own.time.map_or(0.0, |time| started.elapsed().div_duration_f64(time));
        let by_counts = (counts.frames as f64 / own.frames as f64)
            .max(counts.frame_errors as f64 / own.frame_errors as f64);
        bar.set_position((by_time.max(by_counts) * STEPS) as u64);
        bar.set_message(result_files::row(&results.points[index]));
        if saved.elapsed() > CHECKPOINT {
            save(results).unwrap_or_else(|error| say(format_args!("warning: {error:#}")));
            saved = Instant::now();
        }
        !INTERRUPTED.load(Ordering::Relaxed)
    });
    results.record(index, counts, results.points[index].seconds);
}
