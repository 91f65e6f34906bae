//! What a scorecard says, in the words and tables that the terminal and the page share.

use crate::{
    cli::{
        columns::{self, *},
        comparison::Saved,
        table,
    },
    measure::Row,
};

/// The lists of a scorecard, and the figure by which each is compared.
const LISTS: [(&str, &str); 3] =
    [("throughput", "payload_mbps"), ("encoding", "payload_mbps"), ("latency", "p50_us")];

pub(super) struct Section {
    pub title: &'static str,
    pub note: &'static str,
    /// A list of the scorecard, or a group of its throughput.
    pub rows: &'static str,
    columns: &'static [Column],
}

pub(super) const SECTIONS: [Section; 8] = [
    Section {
        title: "Eb/N0",
        note: "One core. Work is box-plus operations for each transmitted bit. Input and outer code are \
               shares of a frame's time. The limit is the time of those operations alone, on data in \
               the L1 cache, and is given as a share of the iterations' time.",
        rows: "ebn0",
        columns: &[CODE, EBN0, MBPS, SPREAD, FER, WORK, INPUT, OUTER_CODE, OF_LIMIT],
    },
    Section {
        title: "Instruction sets",
        note: "All give the same bits. The scalar one is timed on fewer frames.",
        rows: "isa",
        columns: &[ISA, EBN0, MBPS, SPREAD, FER, OF_LIMIT],
    },
    Section {
        title: "Lengths",
        note: "Rate 1/2, each code a little above its waterfall. The 1k frames are decoded in batches.",
        rows: "lengths",
        columns: &[CODE, EBN0, ISA, MBPS, SPREAD, FER, OF_LIMIT],
    },
    Section {
        title: "Rates",
        note: "65,536 transmitted bits, each code about 0.4 dB above a FER of 1e-2.",
        rows: "rates",
        columns: &[CODE, RATE, EBN0, MBPS, SPREAD, FER, OF_LIMIT],
    },
    Section {
        title: "Options",
        note: "An estimated scale, as on a link; floats; and short frames one at a time.",
        rows: "options",
        columns: &[CODE, EBN0, PRECISION, OPTIONS, MBPS, SPREAD, FER],
    },
    Section {
        title: "Threads",
        note: "Each thread decodes frames of its own.",
        rows: "threads",
        columns: &[CODE, EBN0, THREADS, MBPS, SPREAD, FER],
    },
    Section {
        title: "Encoding",
        note: "One core, from payloads to packed codewords, with the outer code.",
        rows: "encoding",
        columns: &[CODE, MBPS, SPREAD, FRAME_US],
    },
    Section {
        title: "Latency",
        note: "Microseconds for one frame on one core, with warm caches. A frame is preempted if the \
               system took the core away meanwhile. A lower ratio is better here.",
        rows: "latency",
        columns: &[CODE, EBN0, FRAMES, FER, P50, P50_SPREAD, P99, P999, MAX, PREEMPTED, OTHERS_MAX],
    },
];

/// The rows behind the chart of speed against Eb/N0.
pub(super) const CURVES: Section = Section {
    title: "Each instruction set at each Eb/N0",
    note: "",
    rows: "curves",
    columns: &[ISA, EBN0, MBPS, SPREAD, FER, DISTINCT, ITERATIONS, OF_LIMIT],
};

/// See [`Section::rows`].
pub(super) fn rows(card: &Row, name: &str) -> Vec<Row> {
    if LISTS.iter().any(|&(list, _)| list == name) {
        return card.rows(name);
    }
    let mut rows = card.rows("throughput");
    rows.retain(|row| row.texts("groups").contains(&name));
    let key = match name {
        "lengths" => "transmitted_bits",
        "rates" => "rate",
        _ => return rows,
    };
    rows.sort_by_key(|row| row.number(key).map(f64::to_bits));
    rows
}

pub(super) struct Report {
    /// With a saved one, its rows have their ratios.
    pub card: Row,
    pub saved: Option<Row>,
}

impl Report {
    pub fn new(mut card: Row, saved: Option<Row>) -> Self {
        if let Some(saved) = &saved {
            for (list, key) in LISTS {
                let others = Saved::new(saved.rows(list), key);
                let rows: Vec<_> =
                    card.rows(list).into_iter().map(|row| others.compare(row)).collect();
                card = card.with(list, rows);
            }
        }
        Self { card, saved }
    }

    pub fn is_ok(&self) -> bool {
        self.card.get("self_check")["ok"] == true
    }

    /// A section's headings and lines, unless it has no rows.
    pub fn cells(&self, section: &Section) -> Option<Vec<Vec<String>>> {
        let (rows, mut columns) = (rows(&self.card, section.rows), section.columns.to_vec());
        if self.saved.is_some() {
            // The details make room for the saved figures.
            let details = [WORK, INPUT, OUTER_CODE, OF_LIMIT, FRAMES, MAX, PREEMPTED, OTHERS_MAX];
            columns.retain(|column| details.iter().all(|detail| detail.key != column.key));
            let has_differences = rows.iter().any(|row| !row.text("differences").is_empty());
            let saved = [SAVED_MBPS, SAVED_P50, SAVED_FER].into_iter();
            columns.extend(saved.filter(|column| rows.iter().any(|row| row.has(column.key))));
            columns.extend([RATIO].into_iter().chain(has_differences.then_some(DIFFERENCES)));
        }
        (!rows.is_empty()).then(|| columns::cells(&rows, &columns))
    }

    /// How many of the rows that have a like one in the saved scorecard agree with that.
    pub fn agreement(&self) -> Option<String> {
        self.saved.as_ref()?;
        let rows = LISTS.into_iter().flat_map(|(list, _)| self.card.rows(list));
        let alike = rows.filter(|row| row.get("differences") == "");
        let ratios: Vec<_> = alike.filter_map(|row| row.extremes("ratio")).collect();
        let count = |is: fn(&&(f64, f64)) -> bool| ratios.iter().filter(is).count();
        Some(format!(
            "Of {} rows with the same settings in both, {} agree within their spreads.",
            ratios.len(),
            count(|&&(least, most)| least <= 1.0 && 1.0 <= most)
        ))
    }

    pub fn summary(&self) -> String {
        let mut parts = vec![table::fields(&facts(&self.card))];
        parts.extend(self.saved.iter().map(|it| format!("Saved\n{}", table::fields(&facts(it)))));
        for section in &SECTIONS {
            let cells = self.cells(section);
            parts.extend(
                cells.map(|cells| format!("{}\n{}", section.title, table::aligned(&cells))),
            );
        }
        parts.extend(self.agreement().map(|sentence| sentence + "\n"));
        parts.join("\n")
    }
}

/// The machine, the build and the self-check.
pub(super) fn facts(card: &Row) -> Vec<(&'static str, String)> {
    let (machine, check) = (card.part("machine"), card.part("self_check"));
    let noise = machine.part("noise");
    let text = |key: &str| machine.has(key).then(|| machine.text(key));
    let flag = |key: &str, words: &str| (machine.get(key) == true).then(|| words.to_owned());
    let list = |parts: &[Option<String>]| match parts.iter().flatten().cloned().collect::<Vec<_>>()
    {
        parts if parts.is_empty() => "unknown".into(),
        parts => parts.join(", "),
    };
    let cache = |cache: &Row| {
        let kib = cache.number("bytes")? / 1024.0;
        let (size, unit) = if kib < 1024.0 { (kib, "KiB") } else { (kib / 1024.0, "MiB") };
        Some(format!("{} {size} {unit}", cache.text("name")))
    };
    let clock = machine.number("clock_ghz").zip(machine.extremes("clock_ghz"));
    let clock = clock
        .map(|(ghz, (least, most))| format!("{ghz:.2} GHz measured ({least:.2} to {most:.2})"));
    let cores = |key: &str, who: &str| {
        noise.number(key).map(|cores| format!("{who} took {cores:.2} cores"))
    };
    let verdict = match check.get("ok") == true {
        true => {
            format!("passed: {} checks of {}", check.text("checks"), check.texts("isas").join(", "))
        }
        false => format!("FAILED: {}", check.texts("failures").join("; ")),
    };
    vec![
        ("CPU", list(&[text("cpu"), flag("virtual", "virtual")])),
        ("cores", list(&[text("cores"), flag("smt", "counting SMT threads")])),
        ("caches", list(&machine.rows("caches").iter().map(cache).collect::<Vec<_>>())),
        ("clock", list(&[clock])),
        ("governor", list(&[text("governor")])),
        ("system", list(&[text("target"), text("kernel").map(|it| format!("kernel {it}"))])),
        ("compiler", list(&[text("compiler")])),
        (
            "qcpolar",
            list(&[
                text("version"),
                text("build").map(|build| format!("build {build}")),
                flag("debug_assertions", "NOT a release build, and so slower"),
            ]),
        ),
        (
            "noise",
            list(&[
                noise.get("is_noisy").as_bool().map(|is| if is { "high" } else { "low" }.into()),
                noise.number("median_spread").map(|it| format!("median spread {:.0}%", 100.0 * it)),
                cores("other_programs_cores", "other programs"),
                cores("stolen_cores", "a host")
                    .filter(|_| noise.number("stolen_cores") > Some(0.005)),
            ]),
        ),
        (
            "run",
            list(&[card
                .number("seconds")
                .map(|it| format!("{it:.0} s, {} rounds", card.text("rounds")))]),
        ),
        ("self-check", verdict),
    ]
}
