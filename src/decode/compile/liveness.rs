//! Finds what the decisions depend on, and cuts the dataflow down to that.

use super::dataflow::{Dataflow, Formula, FormulaId, Home, PerValue, Source, Value};
use qcpolar_kernels::Kind;

/// Which values are needed.
pub(super) type Live = PerValue<bool>;

/// Whether a formula is an operation of the plan.
pub(super) fn runs(flow: &Dataflow, live: &Live, id: FormulaId) -> bool {
    let is_read = id.outputs().iter().any(|&value| live[value]);
    flow[id].kind().is_some_and(|kind| is_read || kind.decides())
}

/// Keeps what a decision or a `kept` value depends on. Afterwards each write's value can be
/// computed straight into its cell.
pub(super) fn keep_what_is_needed(flow: &mut Dataflow, kept: &[Value]) -> Live {
    flow.writes.sort_by_key(|write| write.cell);
    let mut live = live_values(flow, kept);
    for id in flow.ids() {
        flow[id] = narrowed(flow[id], id.outputs().map(|value| live[value]));
    }
    flow.writes.retain(|write| live[write.cell]);
    copy_where_a_cell_cannot_be_written(flow, &mut live);
    live
}

fn live_values(flow: &Dataflow, kept: &[Value]) -> Live {
    let decisions =
        flow.ids().map(|id| &flow[id]).filter(|it| it.kind().is_some_and(Kind::decides));
    let mut pending: Vec<Value> =
        decisions.flat_map(Formula::inputs).chain(kept).copied().collect();
    let mut live = PerValue::new(flow, false);
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut live[value], true) {
            continue;
        }
        let formula = flow[value.formula];
        pending.extend(narrowed(formula, [!value.is_second, value.is_second]).inputs());
        if let Source::Cell(_) = formula.source {
            let later = &flow.writes[flow.writes.partition_point(|write| write.cell < value)..];
            let writes = later.iter().take_while(|write| write.cell == value);
            pending.extend(writes.map(|write| write.latest));
        }
    }
    live
}

/// The cheapest form of a formula that still has the outputs that are needed.
fn narrowed(mut formula: Formula, needed: [bool; 2]) -> Formula {
    let kind = match (formula.kind(), needed) {
        (Some(Kind::ParityAndAdd), [true, false]) => Kind::ParityThenAdd,
        (Some(Kind::ParityAndAdd), [false, true]) => Kind::Parity,
        (Some(Kind::Merge), [true, false]) => Kind::BoxOfSum,
        (Some(Kind::Merge), [false, true]) => {
            formula.inputs.rotate_left(2);
            formula.rotation = 0;
            Kind::Add
        }
        _ => return formula,
    };
    Formula { source: Source::Computed(kind), ..formula }
}

/// A value is computed straight into its cell, unless it already has a row elsewhere, or the leg
/// has yet to read the cell's old content.
fn copy_where_a_cell_cannot_be_written(flow: &mut Dataflow, live: &mut Live) {
    let mut writer = PerValue::new(flow, None);
    flow.writes.iter().for_each(|write| writer[write.cell] = Some(write.leg));
    // Only a cell with a single writer is read by the leg that writes it.
    let mut last_read = PerValue::new(flow, 0);
    for formula in flow.ids().filter(|&id| runs(flow, live, id)).map(|id| &flow[id]) {
        for &input in formula.inputs().iter().filter(|&&input| writer[input] == Some(formula.leg)) {
            last_read[input] = formula.step.max(last_read[input]);
        }
    }

    let mut writes = std::mem::take(&mut flow.writes);
    // Cells of one bank that always hold the same value can share a row.
    let mut taken_by: PerValue<Option<Option<Home>>> = PerValue::new(flow, None);
    let mut copies = Vec::new();
    for of_cell in writes.chunk_by_mut(|a, b| a.cell == b.cell) {
        let sharing = match flow[of_cell[0].cell.formula].source {
            Source::Cell(bank @ Home::Bank(_)) if of_cell.len() == 1 => Some(bank),
            _ => None,
        };
        for write in of_cell {
            let formula = flow[write.latest.formula];
            let is_free = taken_by[write.latest].is_none_or(|it| it.is_some() && it == sharing);
            if formula.kind().is_some() && is_free && formula.step > last_read[write.cell] {
                taken_by[write.latest] = Some(sharing);
            } else {
                write.latest = flow.copy_for(*write);
                copies.push(write.latest);
            }
        }
    }
    flow.writes = writes;
    live.grow(flow, false);
    copies.into_iter().for_each(|copy| live[copy] = true);
}
