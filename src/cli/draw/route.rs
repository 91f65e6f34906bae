//! A picture of a route, in text.

use crate::Code;
use anyhow::{Context, Result};
use std::fmt::Write;

/// The route for frames at this Eb/N0: a line for each block, and a column for each visit.
pub(in crate::cli) fn route(code: &Code, ebn0_db: f64) -> Result<String> {
    let routes = code.definition().routes.as_ref();
    let routes = routes.context("the code has no routes; `design --add-routes` makes some")?;
    let suitable = routes.list.partition_point(|route| route.ebn0_db() <= ebn0_db);
    let route = &routes.list[suitable.saturating_sub(1)];
    let mut text = format!(
        "The route from {:.2} dB: {} visits to blocks of {} positions. Time runs to the right.\n",
        route.ebn0_db(),
        route.blocks.len(),
        routes.block_positions
    );
    for block in 0..routes.tree(code.graph()).blocks() {
        let mark = |&visited: &u16| if usize::from(visited) == block { '#' } else { '.' };
        writeln!(text, "{block:>3} {}", route.blocks.iter().map(mark).collect::<String>())?;
    }
    Ok(text)
}
