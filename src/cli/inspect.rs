//! `qcpolar inspect`

use super::{
    args::{CodeArg, DECIBELS, label, load_code, within, working_ebn0},
    design::CriterionArgs,
    draw, files, table,
};
use crate::{
    Code, DecoderOptions,
    code::Routes,
    design::{LowWeightWords, Predictor, cycle_counts, girth},
    frame::Compiled,
};
use anyhow::{Context, Result};
use qcpolar_kernels::Kind;
use serde_json::{Value, json};
use std::path::PathBuf;

/// Show a code's sizes, cycles and cost, and the threshold and floor of its polar code
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar inspect paper-n4 --svg protograph.svg")]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the code file
    #[arg(long, conflicts_with = "json")]
    toml: bool,
    /// Draw the protograph, for up to 6 stages
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print the decoder's plan: each leg with its row operations
    #[arg(long, conflicts_with_all = ["json", "toml"])]
    plan: bool,
    /// Draw the route for --ebn0, as block against time
    #[arg(long, conflicts_with_all = ["json", "toml", "plan"])]
    route: bool,
    /// Where to predict the floor and the BER [default: 0.5 dB above the threshold]
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = within(DECIBELS))]
    ebn0: Option<f64>,
    /// List the predicted BER of each information row
    #[arg(long)]
    rows: bool,
    #[command(flatten)]
    criterion: CriterionArgs,
}

/// What is known without analysis.
pub(super) fn summary(code: &Code, name: &str) -> Value {
    let definition = code.definition();
    json!({
        "name": name, "stages": code.stages(), "lifting": code.lifting(),
        "payload_bits": code.payload_bits(), "transmitted_bits": code.transmitted_bits(), "rate": code.rate(),
        "crc": code.has_crc(), "bch_errors": definition.framing.map_or(0, |framing| framing.bch_errors),
        "systematic": definition.systematic, "punctured": definition.punctured, "shortened": definition.shortened,
        "pruned_units": pruned_units(code), "design": definition.design,
        "scrambled": definition.scrambled, "interleaved": definition.interleaved,
        "routes": definition.routes.as_ref().map_or(0, |routes| routes.list.len()),
    })
}

fn pruned_units(code: &Code) -> usize {
    code.graph().shifts.iter().flatten().filter(|shift| shift.is_none()).count()
}

pub(super) fn outer_code(code: &Code) -> String {
    match code.definition().framing.map(|framing| framing.bch_errors) {
        None => "none".into(),
        Some(0) => "CRC-32".into(),
        Some(errors) => format!("CRC-32, BCH t = {errors}"),
    }
}

fn describe_routes(routes: &Routes) -> String {
    let (count, least_db) = (routes.list.len(), routes.list[0].ebn0_db());
    format!(
        "{count}, from {least_db:.2} dB, through blocks of {} positions",
        routes.block_positions
    )
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    let (name, graph) = (label(&code, &args.code.code), code.graph());
    if let Some(path) = &args.svg {
        files::check_apart(&[Some(&args.code.code)], &[Some(path)])?;
        files::write(Some(path), draw::protograph(graph, &name)?)?;
    }
    if args.toml {
        return files::write(None, code.to_toml());
    }

    if args.route {
        let ebn0 = args.ebn0.unwrap_or_else(|| working_ebn0(&code));
        return files::write(None, draw::route(&code, ebn0)?);
    }
    let schedule = args.criterion.schedule.unwrap_or_default();
    let compiled = Compiled::new(&code, &DecoderOptions { schedule, ..Default::default() }, false)?;
    let plan = compiled.plan().context("the default decoder has a plan")?;
    if args.plan {
        return files::write(None, plan.to_string());
    }

    let criterion = args.criterion.request()?.criterion(&code);
    let mut predictor = Predictor::new(&code, criterion);
    let ((girth, cycles, words), threshold) = rayon::join(
        || (girth(graph), cycle_counts(graph), LowWeightWords::search(&code)),
        || predictor.threshold_db(),
    );
    let ebn0 =
        args.ebn0.unwrap_or_else(|| ((threshold.unwrap_or(9.5) + 0.5) * 100.0).round() / 100.0);
    let by_position = predictor.error_rates(ebn0);
    let row_ber = |row: usize| by_position[graph.row_at(row)];
    let ber = by_position.iter().sum::<f64>() / graph.information_rows().count() as f64;
    let (lightest, floor) = (words.lightest(), words.floor_fer(ebn0));

    let [updates, box_plus] =
        [|_| true, Kind::has_box_plus].map(|counts| plan.operations_in_an_iteration(counts));
    let (scratch_bytes, plan_bytes) = (compiled.scratch_bytes(), plan.bytes());

    if args.json {
        let analysis = json!({
            "girth": girth, "cycles_4": cycles[0], "cycles_6": cycles[1], "cycles_8": cycles[2],
            "figures_of": "inner code", "threshold_db": threshold, "target_ber": criterion.target_ber, "ebn0_db": ebn0, "predicted_ber": ber,
            "lowest_weight": lightest.map(|words| words.0), "lowest_weight_words": lightest.map(|words| words.1),
            "floor_fer": lightest.map(|_| floor), "updates_per_iteration": updates, "box_plus_per_iteration": box_plus,
            "scratch_bytes": scratch_bytes, "plan_bytes": plan_bytes,
            "row_ber": args.rows.then(|| (0..graph.rows()).map(|row| (!graph.frozen[row]).then(|| row_ber(row))).collect::<Vec<_>>()),
        });
        return files::write(None, table::json(&table::joined([summary(&code, &name), analysis]))?);
    }
    let or = |value: Option<String>, absent: &str| value.unwrap_or_else(|| absent.to_owned());
    let definition = code.definition();
    let has_outer_code = definition.framing.is_some_and(|framing| framing.bch_errors > 0);
    let [threshold_label, ber_label, floor_label] = match has_outer_code {
        true => ["inner threshold", "inner BER", "inner floor"],
        false => ["threshold", "BER", "floor"],
    };
    let mut text = table::fields(&[
        ("name", name),
        (
            "size",
            format!(
                "{} stages, lifting {}, {} information rows",
                graph.stages,
                graph.lifting,
                graph.information_rows().count()
            ),
        ),
        (
            "payload",
            format!(
                "{} bits, rate {:.4}{}",
                code.payload_bits(),
                code.rate(),
                if definition.systematic { ", systematic" } else { "" }
            ),
        ),
        (
            "transmitted",
            format!(
                "{} bits ({} punctured, {} shortened)",
                code.transmitted_bits(),
                definition.punctured,
                definition.shortened
            ),
        ),
        ("outer code", outer_code(&code)),
        ("pruned units", format!("{} of {}", pruned_units(&code), graph.stages * graph.rows() / 2)),
        ("girth", or(girth.map(|girth| girth.to_string()), "no cycle")),
        (
            "4-, 6-, 8-cycles",
            cycles
                .map(|count| or(count.map(|count| count.to_string()), "too many to count"))
                .join(", "),
        ),
        (
            threshold_label,
            or(
                threshold.map(|db| {
                    format!(
                        "{db:.2} dB (P-EXIT, BER {:.1e}, {} iterations)",
                        criterion.target_ber, criterion.iterations
                    )
                }),
                "none",
            ),
        ),
        (ber_label, format!("{ber:.1e} predicted at {ebn0} dB")),
        (
            floor_label,
            or(
                lightest.map(|(weight, count)| {
                    format!("FER {floor:.1e} at {ebn0} dB ({count} words of weight {weight} found)")
                }),
                "no light word found",
            ),
        ),
        ("iteration", format!("{updates} row updates, {box_plus} with a box-plus")),
        ("routes", or(definition.routes.as_ref().map(describe_routes), "none")),
        (
            "memory",
            format!(
                "{} KiB of scratch for each decoder, {} KiB of plan",
                scratch_bytes.div_ceil(1024),
                plan_bytes.div_ceil(1024)
            ),
        ),
        ("design", or(definition.design.clone(), "not recorded")),
    ]);
    if has_outer_code {
        text += "\nThe inner figures are of the polar code alone. The outer code corrects what that leaves,\n\
                 so whole frames do much better: measure them with `qcpolar simulate`.\n";
    }
    for row in graph.information_rows().filter(|_| args.rows) {
        text += &format!("row {row:>5}  BER {:.2e}\n", row_ber(row));
    }
    files::write(None, text)
}
