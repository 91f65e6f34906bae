//! `qcpolar paper`: the figures of Koike-Akino and Wang, arXiv:2102.12629.

use super::{
    draw::{Chart, Curve, Panel},
    files,
    plot::{Measured, error_rate_chart},
    say, table,
};
use crate::{
    Algorithm, Code, DecoderOptions, Precision, Schedule,
    code::{Definition, Graph},
    design::{Construction, Criterion, Request, choose_shifts, prune},
    frame::Compiled,
    measure::{Point, Results},
    simulate::{Limits, Medium, Shard, Simulator},
};
use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::json;
use std::path::PathBuf;

#[derive(Clone, Copy, ValueEnum)]
enum Figure {
    /// Operations for each bit, against SCL and LDPC
    Complexity,
    /// Two stages, with four shift matrices
    N2,
    /// Four stages, over the lifting size
    N4,
    /// N = 65536, against SC and SCL
    Long,
    /// Error rates as units are pruned
    Pruning,
}

/// Reproduce the figures of the paper, as SVG and JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar paper --quick -o figures")]
pub(super) struct Args {
    /// [default: all]
    #[arg(value_enum)]
    figures: Vec<Figure>,
    /// Use a fiftieth of the frames
    #[arg(long)]
    quick: bool,
    /// The folder to write to
    #[arg(short, long, value_name = "FOLDER", default_value = "paper")]
    output: PathBuf,
}

/// The paper's decoder. The stop rule is left on: it ends only frames that have reached a codeword.
fn paper_decoder() -> DecoderOptions {
    DecoderOptions {
        schedule: Schedule::RoundRobin,
        precision: Precision::F32,
        batch: true,
        ..DecoderOptions::default()
    }
}

fn variant(code: &Code, change: impl FnOnce(&mut Graph)) -> Result<Code> {
    let mut graph = code.graph().clone();
    change(&mut graph);
    Ok(Code::new(Definition::bare(graph))?)
}

fn lifted(code: &Code, lifting: usize) -> Result<Code> {
    variant(code, |graph| {
        graph.lifting = lifting;
        choose_shifts(graph, 1, &());
    })
}

fn steps(from: f64, step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|index| ((from + step * f64::from(index)) * 1e6).round() / 1e6).collect()
}

/// The Eb/N0 at which a curve falls through `ber`.
fn crossing(points: &[(f64, Point)], ber: f64) -> Option<f64> {
    let pair = points
        .windows(2)
        .find(|pair| pair[0].1.ber >= ber && pair[1].1.ber < ber && pair[1].1.ber > 0.0)?;
    let ((x0, above), (x1, below)) = (&pair[0], &pair[1]);
    Some(x0 + (x1 - x0) * (above.ber / ber).ln() / (above.ber / below.ber).ln())
}

impl Args {
    /// Each point takes about `bits` payload bits, or fewer if errors are plenty.
    fn curve(
        &self,
        label: &str,
        code: &Code,
        options: &DecoderOptions,
        levels: &[f64],
        bits: f64,
    ) -> Result<Measured> {
        let (simulator, divisor) = (
            Simulator::new(code, options, None, 1, Shard::WHOLE)?,
            if self.quick { 50.0 } else { 1.0 },
        );
        let frame_errors = if code.payload_bits() > 10_000 { 100.0 } else { 2000.0 };
        let [frames, frame_errors] = [bits / code.payload_bits() as f64, frame_errors]
            .map(|count| (count / divisor).max(8.0) as u64);
        let mut results = Results::new(
            code,
            label,
            options,
            (Medium::Awgn, crate::Modulation::Bpsk.into(), Default::default()),
            1,
            Shard::WHOLE,
        );
        for &level in levels {
            let index = results.point_at(level);
            let mut counts = results.points[index].counts;
            simulator.run(
                &results.channel(level),
                &mut counts,
                &Limits { frames, frame_errors, time: None },
                |_| true,
            );
            results.record(index, counts, 0.0);
        }
        Ok((label.into(), results.points.into_iter().map(|point| (point.level(), point)).collect()))
    }

    fn save(&self, name: &str, chart: &Chart, data: &serde_json::Value) -> Result<()> {
        files::write(Some(&self.output.join(format!("paper-{name}.svg"))), chart.svg()?)?;
        files::write(Some(&self.output.join(format!("paper-{name}.json"))), table::json(data)?)
    }

    fn save_curves(
        &self,
        name: &str,
        title: &str,
        x_label: &str,
        curves: &[Measured],
    ) -> Result<()> {
        let data = curves.iter().map(|(label, points)| json!({ "label": label, "x": points.iter().map(|point| point.0).collect::<Vec<_>>(), "points": points.iter().map(|point| &point.1).collect::<Vec<_>>() }));
        self.save(name, &error_rate_chart(title, x_label, curves), &data.collect())
    }

    /// Saves curves against Eb/N0, and prints where they cross some error rates.
    fn report(&self, name: &str, title: &str, curves: &[Measured]) -> Result<()> {
        self.save_curves(name, title, "Eb/N0 (dB)", curves)?;
        let rates = [1e-2, 1e-3, 1e-4, 1e-5];
        let mut rows = vec![
            [format!("{title}: dB at BER")]
                .into_iter()
                .chain(rates.map(|ber| format!("{ber:.0e}")))
                .collect(),
        ];
        for (label, points) in curves {
            let crossings =
                rates.map(|ber| crossing(points, ber).map_or("-".into(), |db| format!("{db:.2}")));
            rows.push([label.clone()].into_iter().chain(crossings).collect());
        }
        files::write(None, table::aligned(&rows) + "\n")
    }

    fn complexity(&self) -> Result<()> {
        let over = |label, cost: &dyn Fn(f64) -> f64| {
            Curve::through(label, (9..=20).map(f64::from).map(|log_n| (log_n, cost(log_n))))
        };
        let mut curves = vec![
            over("SCL, for each list entry", &|log_n| log_n / 2.0),
            over("LDPC of degree 3, for each iteration", &|_| 6.0),
            over("QC polar, Q = 256, the paper's count", &|log_n| (log_n - 8.0) / 2.0),
        ];
        let mut counted = Vec::new();
        for stages in [2, 4, 6, 8, 10] {
            let request = Request {
                stages: Some(stages),
                lifting: Some(1),
                schedule: Schedule::RoundRobin,
                restarts: 2,
                effort: 0.1,
                ..Request::default()
            };
            let compiled = Compiled::new(&Code::new(request.design(&())?)?, &paper_decoder())?;
            let plan = compiled.plan().context("BP has a plan")?;
            let box_plus = plan.box_plus_in_an_iteration();
            counted.push((stages as f64 + 8.0, box_plus as f64 / f64::from(1 << stages)));
        }
        curves.push(Curve::through(
            "QC polar, Q = 256, box-plus in one iteration of our plan",
            counted.clone(),
        ));
        let lines = counted.iter().map(|(log_n, cost)| {
            format!("N = 2^{log_n}, Q = 256: {cost:.2} box-plus for each bit and iteration\n")
        });
        files::write(None, lines.collect::<String>() + "\n")?;
        let panel = Panel {
            x_label: "log₂ N".into(),
            y_label: "Operations for each coded bit".into(),
            logarithmic: false,
            curves,
        };
        self.save(
            "complexity",
            &Chart { title: "Complexity at rate 1/2".into(), panels: vec![panel] },
            &json!({ "box_plus_per_bit": counted }),
        )
    }

    fn two_stages(&self) -> Result<()> {
        let cases = [
            ("Q = 1", 1, [[0, 0], [0, 0]], false),
            ("Q = 2, [0 1; 1 0]", 2, [[0, 1], [1, 0]], false),
            ("Q = 2, [0 0; 0 1]", 2, [[0, 0], [0, 1]], false),
            ("Q = 2, [0 0; -1 1]", 2, [[0, 0], [-1, 1]], false),
            ("Q = 1, u1 and u3 frozen", 1, [[0, 0], [0, 0]], true),
            ("Q = 2, [0 0; 0 1], u1 and u3 frozen", 2, [[0, 0], [0, 1]], true),
        ];
        let curves = cases.into_iter().map(|(label, lifting, shifts, swaps_rows)| {
            let code = variant(&Code::named("paper-n2")?, |graph| {
                graph.lifting = lifting;
                graph.shifts = shifts
                    .map(|stage: [i32; 2]| stage.map(|shift| shift.try_into().ok()).to_vec())
                    .to_vec();
                graph.frozen.swap(1, 1 + usize::from(swaps_rows));
            })?;
            self.curve(
                label,
                &code,
                &DecoderOptions { early_stop: false, ..paper_decoder() },
                &steps(3.0, 1.0, 8),
                2e7,
            )
        });
        self.report("n2", "Two stages", &curves.collect::<Result<Vec<_>>>()?)
    }

    fn four_stages(&self) -> Result<()> {
        let paper = Code::named("paper-n4")?;
        let curves = [1, 2, 4, 16, 256].into_iter().map(|lifting| {
            let code =
                if lifting == paper.lifting() { paper.clone() } else { lifted(&paper, lifting)? };
            self.curve(
                &format!("Q = {lifting}"),
                &code,
                &DecoderOptions { early_stop: false, ..paper_decoder() },
                &steps(1.0, 1.0, if lifting == 1 { 9 } else { 7 }),
                1.5e7,
            )
        });
        self.report("n4", "Four stages", &curves.collect::<Result<Vec<_>>>()?)
    }

    fn long_codes(&self) -> Result<()> {
        let (n6, n8, bp) = (Code::named("paper-n6")?, Code::named("paper-n8")?, paper_decoder());
        let standard = |ebn0_db| {
            Ok::<_, anyhow::Error>(Code::new(
                Request {
                    stages: Some(16),
                    construction: Construction::Gaussian { ebn0_db },
                    ..Request::default()
                }
                .design(&())?,
            )?)
        };
        let sc = DecoderOptions { algorithm: Algorithm::Sc, ..DecoderOptions::default() };
        let scl = DecoderOptions {
            algorithm: Algorithm::Scl,
            list: 32,
            min_sum: true,
            ..DecoderOptions::default()
        };
        let waterfall = [0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0];
        let curves = [
            self.curve("n = 6, Q = 1024", &n6, &bp, &waterfall, 2e7)?,
            self.curve("n = 8, Q = 256", &n8, &bp, &waterfall[..10], 6e7)?,
            self.curve("n = 6, Q = 1", &lifted(&n6, 1)?, &bp, &steps(1.0, 1.0, 5), 4e6)?,
            self.curve("n = 8, Q = 1", &lifted(&n8, 1)?, &bp, &steps(1.0, 1.0, 5), 4e6)?,
            self.curve("n = 16, SC", &standard(1.3)?, &sc, &steps(0.9, 0.1, 8), 8e7)?,
            self.curve("n = 16, SCL, L = 32", &standard(0.9)?, &scl, &steps(0.7, 0.1, 4), 1.3e7)?,
        ];
        self.report("long", "N = 65536 and unlifted", &curves)
    }

    fn pruning(&self) -> Result<()> {
        let percents = [0.0, 4.0, 7.0, 15.0, 25.0, 35.0, 45.0, 55.0, 60.0, 64.0, 70.0, 80.0];
        for (name, ebn0, target_ber) in [("n4", 5.0, 1e-4), ("n6", 1.2, 1e-3)] {
            let (code, bp) = (Code::named(&format!("paper-{name}"))?, paper_decoder());
            let criterion =
                Criterion { schedule: bp.schedule, iterations: bp.max_iterations, target_ber };
            let point = |code: &Code| {
                Ok::<_, anyhow::Error>(self.curve("", code, &bp, &[ebn0], 1e7)?.1.remove(0).1)
            };
            let mut rows = vec![vec![format!("paper-{name} at {ebn0} dB: % pruned"), "BER".into()]];
            let mut points = Vec::new();
            for percent in percents {
                let measured = point(&variant(&code, |graph| {
                    *graph = prune(&code, criterion, percent / 100.0, &())
                })?)?;
                rows.push(vec![percent.to_string(), format!("{:.2e}", measured.ber)]);
                points.push((percent, measured));
            }
            let unlifted = point(&lifted(&code, 1)?)?;
            rows.push(vec!["Q = 1, none".into(), format!("{:.2e}", unlifted.ber)]);
            let curves = [
                (format!("Q = {}", code.lifting()), points),
                ("Q = 1, unpruned".into(), vec![(0.0, unlifted.clone()), (80.0, unlifted)]),
            ];
            self.save_curves(
                &format!("pruning-{name}"),
                &format!("Pruning {} stages, at {ebn0} dB", code.stages()),
                "Units pruned (%)",
                &curves,
            )?;
            files::write(None, table::aligned(&rows) + "\n")?;
        }
        Ok(())
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    std::fs::create_dir_all(&args.output)
        .with_context(|| format!("cannot create {}", args.output.display()))?;
    // From here on, a closed stdout does not end the run, so the figures are still written.
    files::check_writable(Some(&args.output.join("paper.json")))?;
    for figure in if args.figures.is_empty() { Figure::value_variants() } else { &args.figures } {
        say(format_args!("measuring {}", crate::measure::value_name(figure)));
        match figure {
            Figure::Complexity => args.complexity(),
            Figure::N2 => args.two_stages(),
            Figure::N4 => args.four_stages(),
            Figure::Long => args.long_codes(),
            Figure::Pruning => args.pruning(),
        }?;
    }
    Ok(())
}
