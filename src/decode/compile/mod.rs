//! Compiles a code into a [`Plan`]. `docs/architecture.md` follows a small code through the steps.
//!
//! 1. `legs` runs belief propagation symbolically, with the updates of `tracer`. That records
//!    formulas in a `dataflow`.
//! 2. `liveness` drops the formulas that no decision needs.
//! 3. `layout` gives each remaining value a row of memory.
//! 4. This file writes the operations into kernel programs.

mod dataflow;
mod layout;
mod legs;
mod liveness;
mod tracer;

use super::plan::{CompiledLeg, Extrinsic, Plan, Shape};
use crate::code::{Graph, Tree};
use dataflow::{Dataflow, FormulaId, Home, Message, Source, Value};
use layout::Layout;
use legs::Trace;
use qcpolar_kernels::{Kind, Program};

/// A decision whose LLR is within this many steps of zero counts as doubtful.
const DOUBT_MARGIN: u8 = 4;
/// The doubt of a decision whose LLR is zero.
pub(crate) const MOST_DOUBT: u32 = DOUBT_MARGIN as u32;

/// `tree` has a single block unless the schedule is routed.
pub(super) fn compile(graph: &Graph, tree: Tree, shape: Shape) -> Plan {
    let Trace { mut flow, finish_leg, extrinsic } = legs::trace(graph, tree, shape.schedule);
    let kept: Vec<Value> = extrinsic.iter().filter_map(|message| message.value()).collect();
    let live = liveness::keep_what_is_needed(&mut flow, &kept);
    let order = running_order(&flow, &live, shape.threaded);
    let mut layout = Layout::new(graph.rows(), &flow, &live, &order, &kept, shape.threaded);

    let row = shape.row(graph.lifting);
    let (mut program, mut finish) = (Program::new(row, DOUBT_MARGIN), Program::new(row, 1));
    let mut legs = vec![CompiledLeg::default(); tree.leg_table()];
    let spacing = shape.spacing(graph.lifting);
    for formulas in order.chunk_by(|&a, &b| flow[a].leg == flow[b].leg) {
        let leg = flow[formulas[0]].leg as usize;
        let target = if leg == finish_leg { &mut finish } else { &mut program };
        if leg == finish_leg {
            layout.reuse_path();
        }
        let first_step = target.begin_step();
        // Threads run a step's operations in any order, so they cannot reuse a row within it.
        for together in formulas.chunk_by(|&a, &b| shape.threaded && flow[a].step == flow[b].step) {
            if shape.threaded {
                target.begin_step();
            }
            for &id in together {
                let (formula, (mut outputs, inputs)) = (&flow[id], layout.run(id));
                let Source::Computed(kind) = formula.source else { continue };
                outputs.extend(kind.decides().then_some(formula.bit_row as usize));
                target.push(kind, &outputs, &inputs, formula.rotation as usize * spacing);
            }
            layout.reuse_dead_rows();
        }
        if let Some(compiled) = legs.get_mut(leg) {
            compiled.steps = first_step..target.begin_step();
            compiled.box_plus = target.count(compiled.steps.clone(), Kind::has_box_plus) as u32;
            (compiled.reads, compiled.heeds_carry) = banks_read(&flow, formulas);
        }
    }
    for write in &flow.writes {
        if let Source::Cell(Home::Bank(bank)) = flow[write.cell.formula].source {
            legs[write.leg as usize].writes = Some(bank as usize);
        }
    }

    let finishing: Vec<_> =
        order.into_iter().filter(|&id| flow[id].leg as usize == finish_leg).collect();
    let extrinsic = extrinsic.into_iter().map(|message| match message {
        Message::Zero => Extrinsic::Zero,
        Message::Infinite => Extrinsic::Infinite,
        Message::Variable(value) => Extrinsic::Stored(layout.row(value)),
    });
    let mut finish_reads = banks_read(&flow, &finishing).0;
    // The root's halves may also be read by way of an extrinsic message that is one of their cells.
    finish_reads.extend(kept.iter().filter_map(|&value| bank_of(&flow, value)));
    finish_reads.sort_unstable();
    finish_reads.dedup();
    Plan {
        extrinsic: extrinsic.collect(),
        finish_box_plus: finish.count(finish.whole().steps, Kind::has_box_plus) as u32,
        shape,
        lifting: graph.lifting,
        row,
        tree,
        program,
        legs,
        finish,
        finish_reads,
        banks: (0..legs::banks(tree)).map(|bank| layout.bank(bank)).collect(),
        message_rows: layout.memory_rows,
        information_rows: graph.information_rows().collect(),
    }
}

/// The formulas to run, with each step sorted by kind. Threads that share the work need whole steps.
///
/// They also get those in the order of the code's rows, whose first half has the even positions.
/// Positions of equal parity meet in all stages but the last, so each thread keeps to its own cache.
fn running_order(flow: &Dataflow, live: &liveness::Live, threaded: bool) -> Vec<FormulaId> {
    let mut order: Vec<_> = flow.ids().filter(|&id| liveness::runs(flow, live, id)).collect();
    order.sort_by_key(|&id| {
        let formula = &flow[id];
        let (group, row) = if threaded { (0, formula.code_row) } else { (formula.group, 0) };
        (group, formula.step, formula.kind(), row)
    });
    order
}

fn bank_of(flow: &Dataflow, value: Value) -> Option<usize> {
    match flow[value.formula].source {
        Source::Cell(Home::Bank(bank)) => Some(bank as usize),
        _ => None,
    }
}

/// The banks that some formulas read, and whether a carry can stand in for clearing them.
fn banks_read(flow: &Dataflow, formulas: &[FormulaId]) -> (Vec<usize>, bool) {
    let (mut banks, mut heeds_carry) = (Vec::new(), true);
    for formula in formulas.iter().map(|&id| &flow[id]) {
        for (place, &input) in formula.inputs().iter().enumerate() {
            let Some(bank) = bank_of(flow, input) else { continue };
            heeds_carry &= formula.kind() == Some(Kind::BoxOfCarried) && place == 2;
            if !banks.contains(&bank) {
                banks.push(bank);
            }
        }
    }
    heeds_carry &= banks.len() == 1;
    (banks, heeds_carry)
}
