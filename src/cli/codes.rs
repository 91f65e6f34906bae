//! `qcpolar codes`

use super::{files, inspect, table};
use crate::Code;
use anyhow::Result;

/// List the catalog
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar codes --json")]
pub(super) struct Args {
    #[command(flatten)]
    style: table::Style,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let codes =
        Code::catalog().map(|name| Ok((name, Code::named(name)?))).collect::<Result<Vec<_>>>()?;
    let records: Vec<_> = codes.iter().map(|(name, code)| inspect::summary(code, name)).collect();
    let text = if args.style.json {
        table::json(&records)?
    } else if args.style.csv {
        table::csv(&records)?
    } else {
        let heading =
            ["name", "payload bits", "transmitted bits", "rate", "stages", "lifting", "outer code"];
        let rows = codes.iter().map(|(name, code)| {
            let [payload, sent, stages, lifting] =
                [code.payload_bits(), code.transmitted_bits(), code.stages(), code.lifting()]
                    .map(|count| count.to_string());
            vec![
                name.to_string(),
                payload,
                sent,
                format!("{:.4}", code.rate()),
                stages,
                lifting,
                inspect::outer_code(code),
            ]
        });
        table::aligned(
            &[heading.map(String::from).to_vec()].into_iter().chain(rows).collect::<Vec<_>>(),
        )
    };
    files::write(None, text)
}
