//! Cuts a schedule into legs, and traces each once.
//!
//! Depth-first and round-robin have a single leg, which is a whole iteration. The routed schedule
//! has a few for each node of the tree. The *finish* follows any visit, and decides the codeword.

use super::{
    dataflow::{Dataflow, Home, Message},
    tracer::Tracer,
};
use crate::{
    code::{Action, Graph, Leg, Tree},
    decode::Schedule,
};

pub(super) struct Trace {
    pub flow: Dataflow,
    /// The index that the finish has among the legs.
    pub finish_leg: usize,
    /// What the finish leaves for each row of the codeword.
    pub extrinsic: Vec<Message>,
}

/// Each node has two banks: the `R` that it sends up, and for a block also the `R` inside it.
pub(super) fn banks(tree: Tree) -> usize {
    2 * 2 * tree.blocks()
}

fn bank_above(node: usize) -> Home {
    Home::Bank(2 * node as u32)
}

fn bank_inside(node: usize) -> Home {
    Home::Bank(2 * node as u32 + 1)
}

/// The three kinds of message on the path.
#[derive(Clone, Copy)]
enum OnPath {
    Left,
    Parity,
    /// Of a block's first half, until the block is left.
    Right,
}

fn path(tree: Tree, kind: OnPath, level: usize, position: usize) -> Home {
    // The places of a level are `2^level..2^(level + 1)`.
    let place = (1 << level) + position % (1 << level);
    Home::Path(((kind as usize) << (tree.stages + 1) | place) as u32)
}

pub(super) fn trace(graph: &Graph, tree: Tree, schedule: Schedule) -> Trace {
    let (stages, rows) = (graph.stages, graph.rows());
    let mut tracer = match schedule {
        Schedule::Routed => trace_moves(graph, tree),
        _ => trace_iteration(graph, schedule),
    };
    let finish_leg = tree.leg_table();
    tracer.flow.leg = finish_leg as u32;
    tracer.next_sweep(false);
    if schedule == Schedule::RoundRobin {
        tracer.sweep_right();
    } else {
        // The parity is taken again, so that the iterations need not store it.
        tracer.for_pairs(stages, 0, Tracer::update_parity);
        tracer.ascend(stages, 0);
    }
    let Tracer { mut flow, left, mut right, .. } = tracer;
    flow.next_step();
    for row in 0..rows {
        let posterior = flow.add(left[stages][row], (right[stages][row], 0));
        flow.decide(posterior, row);
    }
    Trace { flow, finish_leg, extrinsic: right.swap_remove(stages) }
}

fn trace_iteration(graph: &Graph, schedule: Schedule) -> Tracer<'_> {
    let (stages, whole) = (graph.stages, Leg { node: 1, action: Action::Visit });
    let mut tracer = Tracer::new(graph, |_, _| bank_inside(whole.node));
    let is_round_robin = schedule == Schedule::RoundRobin;
    if is_round_robin {
        for left in tracer.left[..stages].iter_mut().flatten() {
            *left = tracer.flow.cell(bank_inside(whole.node));
        }
    }
    // Depth-first starts an iteration from the last one's R, and round-robin from its L.
    let remembered = |tracer: &Tracer| {
        (if is_round_robin { &tracer.left } else { &tracer.right })[..stages].concat()
    };
    let before = remembered(&tracer);
    tracer.flow.leg = whole.index() as u32;
    tracer.decide(stages, 0..graph.rows());
    if is_round_robin {
        tracer.sweep_right();
        tracer.sweep_left();
    } else {
        tracer.depth_first();
    }
    tracer.next_sweep(false);
    tracer.flow.next_step();
    for (before, after) in before.into_iter().zip(remembered(&tracer)) {
        tracer.flow.write(before, after);
    }
    tracer
}

fn trace_moves(graph: &Graph, tree: Tree) -> Tracer<'_> {
    let mut tracer = cells_of_a_route(graph, tree);
    for node in 2..2 * tree.blocks() {
        let last = if node < tree.blocks() { Action::LeaveFirst } else { Action::Visit };
        for action in [Action::Enter, last, Action::LeaveSecond] {
            trace_leg(&mut tracer, tree, Leg { node, action });
        }
    }
    tracer
}

/// A tracer in which every message that one leg hands to another is a cell.
fn cells_of_a_route(graph: &Graph, tree: Tree) -> Tracer<'_> {
    let Tree { stages, block_stages } = tree;
    let node_at = |level: usize, position: usize| (graph.rows() + position) >> level;
    let mut tracer = Tracer::new(graph, |level, position| {
        if level >= block_stages {
            bank_above(node_at(level, position))
        } else if level + 1 == block_stages && node_at(level, position).is_multiple_of(2) {
            path(tree, OnPath::Right, level, position)
        } else {
            bank_inside(node_at(block_stages, position))
        }
    });
    for level in block_stages..stages {
        for position in 0..graph.rows() {
            let row = graph.row_at(position);
            tracer.left[level][row] = tracer.flow.cell(path(tree, OnPath::Left, level, position));
        }
        for unit in graph.units(level) {
            let position = graph.row_at(unit.top);
            match tracer.right[level - 1][unit.top] {
                Message::Variable(_) => {
                    let cell = tracer.flow.cell(path(tree, OnPath::Parity, level, position));
                    tracer.parity[level][unit.top] = (cell, 0);
                }
                // A constant `R` folds away, and leaves zero or `L_top` itself.
                _ => tracer.update_parity(level, unit.top, unit.bottom),
            }
        }
    }
    tracer
}

/// Traces one leg from the cells, and records which of them it writes.
fn trace_leg(tracer: &mut Tracer, tree: Tree, leg: Leg) {
    let (level, positions) = (tree.level(leg.node), tree.positions(leg.node));
    let (graph, start) = (tracer.graph, positions.start);
    // Entering a second half also leaves a parity at the positions of the first.
    let (reach, levels) = match leg.action {
        Action::Enter => (tree.positions(leg.node / 2), level..=level + 1),
        Action::Visit => (positions.clone(), 0..=level),
        Action::LeaveFirst | Action::LeaveSecond => (positions.clone(), level..=level),
    };
    let places = levels.flat_map(|level| reach.clone().map(move |at| (level, graph.row_at(at))));
    let messages = |tracer: &Tracer, (level, row): (usize, usize)| {
        (tracer.left[level][row], tracer.right[level][row], tracer.parity[level][row])
    };
    let before: Vec<_> = places.map(|place| (place, messages(tracer, place))).collect();

    tracer.flow.leg = leg.index() as u32;
    tracer.next_sweep(false);
    match leg.action {
        Action::Enter if leg.node.is_multiple_of(2) => {
            tracer.for_pairs(level + 1, reach.start, Tracer::update_left_top)
        }
        Action::Enter => tracer.for_pairs(level + 1, reach.start, Tracer::update_left_bottom),
        Action::Visit => {
            (level..=tree.stages).for_each(|level| tracer.decide(level, positions.clone()));
            if tracer.has_work(level, start) {
                tracer.descend(level, start);
            }
        }
        Action::LeaveFirst => tracer.for_pairs(level, start, Tracer::update_right),
        Action::LeaveSecond => tracer.ascend(level, start),
    }

    tracer.flow.next_step();
    for ((level, row), (left, right, parity)) in before {
        let after = messages(tracer, (level, row));
        tracer.flow.write(left, after.0);
        tracer.flow.write(right, after.1);
        tracer.flow.write(parity.0, after.2.0);
        (tracer.left[level][row], tracer.right[level][row]) = (left, right);
        tracer.parity[level][row] = parity;
    }
}
