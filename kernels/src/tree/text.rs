//! A tree as text, for those who want to see what will run.

use super::{Kind, Node, Order, Tree, steps::Knowledge};
use crate::loops::{Step, Update};
use alloc::vec::Vec;
use core::fmt;

/// Each node, with the updates of a soft pass through it.
impl fmt::Display for Tree {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "a, b: a node's L in its halves; x, y: the halves' R; f: the box-plus")?;
        self.describe(&self.nodes[0], out)
    }
}

impl Tree {
    fn describe(&self, node: &Node, out: &mut fmt::Formatter) -> fmt::Result {
        let (indent, rows) = (4 * usize::from(self.nodes[0].level - node.level), 1 << node.level);
        match rows {
            1 => write!(out, "{:indent$}position {}", "", node.start)?,
            _ => {
                write!(out, "{:indent$}positions {} to {}", "", node.start, node.start + rows - 1)?
            }
        }
        if indent > 0 && self.order == Order::Blocks(node.level.into()) {
            write!(out, " (block {})", node.start >> node.level)?;
        }
        match node.kind {
            Kind::Frozen => return writeln!(out, ": frozen"),
            Kind::Plain => return writeln!(out, ": decide"),
            Kind::Leaf(frozen) => {
                return writeln!(out, ": in registers, frozen {:08b}", frozen.reverse_bits());
            }
            Kind::Branch => write!(out, ": rotate b by")?,
        }
        (0..rows as usize / 2)
            .try_for_each(|unit| write!(out, " {}", self.rotation(node, unit)))?;
        writeln!(out)?;
        let (known, mut steps) =
            ([0, 1].map(|side| self.half(node, side).soft_knowledge()), Vec::new());
        let list = |steps: &mut Vec<Step>, out: &mut fmt::Formatter| {
            let mut updates =
                steps.drain(..).filter(|it| !matches!(it.update, Update::Turn | Update::TurnBack));
            updates.try_for_each(|step| {
                let units = step.lanes as usize / self.row_lanes;
                writeln!(out, "{:indent$}  {units} x {}", "", step.update.formula())
            })
        };
        for side in 0..2 {
            if known[side] != Knowledge::Hard {
                self.enter(node, side, known[1 - side], &mut steps);
            }
            list(&mut steps, out)?;
            self.describe(self.half(node, side), out)?;
        }
        self.leave(node, known, self.order != Order::Sweeps, &mut steps);
        list(&mut steps, out)
    }
}
