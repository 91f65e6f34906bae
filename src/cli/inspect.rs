//! `qcpolar inspect`

use super::{
    args::{CodeArg, DECIBELS, label, load_code, within, working_ebn0},
    design::CriterionArgs,
    draw, files, table,
};
use crate::{Analysis, Code, CodeSummary, DecoderOptions, code::Routes, frame::Compiled};
use anyhow::{Context, Result};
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
    let summary = code.summary();
    json!({
        "name": name, "stages": code.stages(), "lifting": code.lifting(),
        "payload_bits": code.payload_bits(), "transmitted_bits": code.transmitted_bits(), "rate": code.rate(),
        "crc": code.has_crc(), "bch_errors": summary.bch_errors,
        "systematic": summary.systematic, "punctured": summary.punctured, "shortened": summary.shortened,
        "pruned_units": summary.pruned_units, "design": summary.design,
        "scrambled": summary.scrambled, "interleaved": summary.interleaved, "routes": summary.routes,
    })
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
    let options = args.criterion.options(args.ebn0);
    if args.plan {
        let schedule = options.schedule.unwrap_or_default();
        let decoding = DecoderOptions { schedule, ..Default::default() };
        let compiled = Compiled::new(&code, &decoding)?;
        let plan = compiled.plan().context("the default decoder has a plan")?;
        return files::write(None, plan.tree.to_string());
    }

    let analysis = code.analyze(&options)?;
    if args.json {
        let facts = table::joined([summary(&code, &name), as_json(&analysis, args.rows)]);
        return files::write(None, table::json(&facts)?);
    }
    let mut text = as_text(&code, name, &analysis);
    for (row, ber) in analysis.row_ber.iter().enumerate().filter(|_| args.rows) {
        text.extend(ber.map(|ber| format!("row {row:>5}  BER {ber:.2e}\n")));
    }
    files::write(None, text)
}

fn as_json(analysis: &Analysis, has_rows: bool) -> Value {
    let ([cycles_4, cycles_6, cycles_8], (weight, words)) =
        (analysis.cycles, analysis.lightest_words.unzip());
    json!({
        "girth": analysis.girth, "cycles_4": cycles_4, "cycles_6": cycles_6, "cycles_8": cycles_8,
        "figures_of": "inner code", "threshold_db": analysis.threshold_db, "target_ber": analysis.target_ber,
        "ebn0_db": analysis.ebn0_db, "predicted_ber": analysis.predicted_ber,
        "lowest_weight": weight, "lowest_weight_words": words, "floor_fer": analysis.floor_fer,
        "updates_per_iteration": analysis.updates_per_iteration,
        "box_plus_per_iteration": analysis.box_plus_per_iteration,
        "scratch_bytes": analysis.scratch_bytes, "plan_bytes": analysis.plan_bytes,
        "row_ber": has_rows.then_some(&analysis.row_ber),
    })
}

fn as_text(code: &Code, name: String, analysis: &Analysis) -> String {
    fn or(value: Option<impl ToString>, absent: &str) -> String {
        value.map_or_else(|| absent.to_owned(), |value| value.to_string())
    }
    let CodeSummary { punctured, shortened, pruned_units, systematic, bch_errors, design, .. } =
        code.summary();
    let Analysis { target_ber, iterations, ebn0_db, predicted_ber, .. } = *analysis;
    let [threshold_label, ber_label, floor_label] = match bch_errors {
        0 => ["threshold", "BER", "floor"],
        _ => ["inner threshold", "inner BER", "inner floor"],
    };
    let (stages, lifting, graph) = (code.stages(), code.lifting(), code.graph());
    let (rows, units) = (graph.information_rows().count(), stages * graph.rows() / 2);
    let (payload, sent, rate) = (code.payload_bits(), code.transmitted_bits(), code.rate());
    let systematic = if systematic { ", systematic" } else { "" };
    let threshold = (analysis.threshold_db)
        .map(|db| format!("{db:.2} dB (P-EXIT, BER {target_ber:.1e}, {iterations} iterations)"));
    let floor = analysis.floor_fer.zip(analysis.lightest_words).map(|(fer, (weight, count))| {
        format!("FER {fer:.1e} at {ebn0_db} dB ({count} words of weight {weight} found)")
    });
    let (updates, box_plus) = (analysis.updates_per_iteration, analysis.box_plus_per_iteration);
    let [scratch, plan] = [analysis.scratch_bytes, analysis.plan_bytes].map(|it| it.div_ceil(1024));
    let mut text = table::fields(&[
        ("name", name),
        ("size", format!("{stages} stages, lifting {lifting}, {rows} information rows")),
        ("payload", format!("{payload} bits, rate {rate:.4}{systematic}")),
        ("transmitted", format!("{sent} bits ({punctured} punctured, {shortened} shortened)")),
        ("outer code", outer_code(code)),
        ("pruned units", format!("{pruned_units} of {units}")),
        ("girth", or(analysis.girth, "no cycle")),
        ("4-, 6-, 8-cycles", analysis.cycles.map(|it| or(it, "too many to count")).join(", ")),
        (threshold_label, or(threshold, "none")),
        (ber_label, format!("{predicted_ber:.1e} predicted at {ebn0_db} dB")),
        (floor_label, or(floor, "no light word found")),
        ("iteration", format!("{updates} row updates, {box_plus} with a box-plus")),
        ("routes", or(code.definition().routes.as_ref().map(describe_routes), "none")),
        ("memory", format!("{scratch} KiB of scratch for each decoder, {plan} KiB of plan")),
        ("design", or(design, "not recorded")),
    ]);
    if bch_errors > 0 {
        text += "\nThe inner figures are of the polar code alone. The outer code corrects what that leaves,\n\
                 so whole frames do much better: measure them with `qcpolar simulate`.\n";
    }
    text
}
