//! A scorecard as one HTML page, which has no script and loads nothing.

use super::report::{CURVES, Report, SECTIONS, Section, facts, rows};
use crate::{
    cli::{
        columns::{FER, P50, P99, factor},
        draw::{self, Axis, Chart, Panel, Series},
        table,
    },
    measure::Row,
};
use anyhow::Result;

const METHOD: &str = "Speeds are payload Mb/s of the decoder alone, from LLRs in memory to checked \
    payloads in memory, over BPSK and AWGN. Each is the median of rounds that are spread over the whole \
    run. Its spread and its bars reach from the slowest round to the fastest. A FER is that of the timed \
    frames; with < it is the 95% bound of a set that lost none.";

/// All text goes through this, since a saved scorecard may hold anything.
fn element(tag: &str, text: &str) -> String {
    let text = table::plain(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<{tag}>{text}</{tag}>")
}

fn html_table(class: &str, cells: &[Vec<String>]) -> String {
    let line = |(index, line): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!("<tr>{}</tr>\n", line.iter().map(|cell| element(tag, cell)).collect::<String>())
    };
    let lines: String = cells.iter().enumerate().map(line).collect();
    format!("<div class=\"{class}\"><table>\n{lines}</table></div>\n")
}

pub(super) fn html(report: &Report) -> Result<String> {
    let cpu = |card: &Row| card.part("machine").text("cpu");
    let against = report.saved.iter().map(|saved| format!(" against {}", cpu(saved)));
    let machines = cpu(&report.card) + &against.collect::<String>();
    let mut body = element("h1", "qcpolar scorecard") + &element("p", &machines);
    for warning in warnings(report) {
        body += &format!("<div class=\"warning\">{}</div>\n", element("p", &warning));
    }
    body += &tiles(report);
    body += &format!("<div class=\"charts\">\n{}</div>\n", charts(report)?);
    body.extend(report.agreement().map(|sentence| element("p", &sentence)));
    body += &(element("p", METHOD) + &element("h2", "Machine") + &machine_table(report));
    for section @ Section { title, note, .. } in SECTIONS.iter().chain([&CURVES]) {
        if let Some(cells) = report.cells(section) {
            body += &(element("h2", title) + &element("p", note) + &html_table("figures", &cells));
        }
    }
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
        <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
        <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
        {}\n<style>\n{}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
        element("title", &format!("qcpolar scorecard: {machines}")),
        include_str!("page.css")
    ))
}

/// The facts that a reader must not overlook.
fn warnings(report: &Report) -> Vec<String> {
    let mut warnings = Vec::new();
    for (prefix, card) in [("", Some(&report.card)), ("saved ", report.saved.as_ref())] {
        let Some(card) = card else { continue };
        let is_alarming = |name: &str| match name {
            "self-check" => card.get("self_check")["ok"] != true,
            "noise" => card.get("machine")["noise"]["is_noisy"] == true,
            "qcpolar" => card.get("machine")["debug_assertions"] == true,
            _ => false,
        };
        let alarming = facts(card).into_iter().filter(|(name, _)| is_alarming(name));
        warnings.extend(alarming.map(|(name, fact)| format!("{prefix}{name}: {fact}")));
    }
    warnings
}

fn machine_table(report: &Report) -> String {
    let mut cells = vec![vec![String::new()]];
    cells.extend(facts(&report.card).into_iter().map(|(name, _)| vec![name.into()]));
    for (heading, card) in [("this run", Some(&report.card)), ("saved", report.saved.as_ref())] {
        let Some(card) = card else { continue };
        let column = [heading.into()].into_iter().chain(facts(card).into_iter().map(|fact| fact.1));
        cells.iter_mut().zip(column).for_each(|(line, cell)| line.push(cell));
    }
    html_table("facts", &cells)
}

/// The headline figures, all of one code at one Eb/N0.
fn tiles(report: &Report) -> String {
    let threads = rows(&report.card, "threads");
    let (Some(one), Some(all)) = (threads.first(), threads.last()) else { return String::new() };
    let like_one = |list: &str| {
        let is_like = |row: &Row| {
            ["code", "ebn0_db"].iter().all(|key| !row.has(key) || row.get(key) == one.get(key))
        };
        rows(&report.card, list).into_iter().find(is_like).unwrap_or_default()
    };
    let (latency, encoding) = (like_one("latency"), like_one("encoding"));
    let mbps = |row: &Row| format!("{:.0} Mb/s", row.number("payload_mbps").unwrap_or(f64::NAN));
    let [code, ebn0, isa] = ["code", "ebn0_db", "isa"].map(|key| one.text(key));
    let tiles = [
        (one, mbps(one), format!("on one core ({isa})")),
        (all, mbps(all), format!("on all cores ({})", all.text("threads"))),
        (&latency, P50.cell(&latency) + " µs", format!("a frame; {} at p99", P99.cell(&latency))),
        (&encoding, mbps(&encoding), "to encode, on one core".into()),
    ];
    let tile = |(row, figure, words): (&Row, String, String)| {
        let ratio = row.number("ratio").filter(|_| report.saved.is_some()).map(factor);
        let ratio = ratio.map(|ratio| match row.text("differences") {
            differences if differences.is_empty() => format!("{ratio}x the saved one"),
            differences => format!("{ratio}x the saved one, which has {differences}"),
        });
        let lines: String = [words].into_iter().chain(ratio).map(|it| element("p", &it)).collect();
        format!("<div>{}{lines}</div>\n", element("b", &figure))
    };
    let check = if report.is_ok() { "passed" } else { "FAILED" };
    let fer = FER.cell(&latency);
    let caption =
        format!("{code} at an Eb/N0 of {ebn0} dB, with a FER of {fer}. The self-check {check}.");
    format!("<div class=\"tiles\">\n{}</div>\n{}", tiles.map(tile).concat(), element("p", &caption))
}

fn charts(report: &Report) -> Result<String> {
    fn speeds(rows: Vec<Row>, key: &str, axis: Axis) -> Panel {
        draw::speed_panel(&[Series { label: String::new(), rows }], (key, axis))
    }
    type Draw = fn(Vec<Row>) -> Panel;
    let charts: [(&str, &str, Draw); 5] = [
        ("Speed on one core", "curves", |rows| {
            let mut series = draw::series(&rows, None);
            series.reverse();
            series.iter_mut().for_each(|series| series.label = series.rows[0].text("isa"));
            draw::speed_panel(&series, ("ebn0_db", "Eb/N0 (dB)".into()))
        }),
        ("Latency of one frame", "latency", |rows| {
            let named = |row: Row| Series { label: row.text("code"), rows: vec![row] };
            draw::percentile_panel(&rows.into_iter().map(named).collect::<Vec<_>>())
        }),
        ("Speed against length", "lengths", |rows| {
            let with_power = |row: Row| {
                let power = row.number("transmitted_bits").map(f64::log2);
                row.with("power", power)
            };
            let bits = |power: f64| match power {
                ..20.0 => format!("{}k", (power - 10.0).exp2()),
                _ => format!("{}M", (power - 20.0).exp2()),
            };
            let axis = Axis::of_whole_numbers("Transmitted bits", bits);
            speeds(rows.into_iter().map(with_power).collect(), "power", axis)
        }),
        ("Speed against rate", "rates", |rows| speeds(rows, "rate", "Code rate".into())),
        ("Speed against threads", "threads", |rows| {
            speeds(rows, "threads", Axis::of_whole_numbers("Threads", |count| count.to_string()))
        }),
    ];
    let mut figures = String::new();
    for (title, name, draw) in charts {
        let own = rows(&report.card, name);
        if own.len() < 2 {
            continue;
        }
        let mut panel = draw(own);
        if let Some(saved) = &report.saved {
            panel.add_dashed(draw(rows(saved, name)).curves);
        }
        let svg = Chart { title: String::new(), panels: vec![panel] }.svg()?;
        let dashes = if report.saved.is_some() { " (dashed: saved)" } else { "" };
        let caption = element("figcaption", &format!("{title}{dashes}"));
        figures += &format!("<figure>{caption}\n{svg}</figure>\n");
    }
    Ok(figures)
}
