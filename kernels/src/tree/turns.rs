//! The table of rotations, in the form that each layout reads.

use super::{Node, Tree};
use crate::loops::Rotation;

impl Tree {
    /// Appends the turns that rotate some rows by `rotations`, or back. Returns where they start.
    pub(super) fn add_turns(&mut self, rotations: &[u32], is_back: bool, form: Rotation) -> u32 {
        let (lifting, width, start) = (self.lifting, self.loops.width, self.turns.len() as u32);
        for (row, &by) in rotations.iter().enumerate() {
            let by = if is_back { (lifting - by as usize) % lifting } else { by as usize };
            match form {
                Rotation::InMemory | Rotation::OfLongRows => {
                    self.turns.extend((by as u32).to_ne_bytes())
                }
                Rotation::OfRows => self.turns.push(by as u8),
                Rotation::OfSegments => self.turns.push((lifting + by) as u8),
                Rotation::OfPackedRows => {
                    let first = row * lifting % width;
                    self.turns
                        .extend((0..lifting).map(|lane| (first + (lane + by) % lifting) as u8));
                }
            }
        }
        start
    }

    /// By how many lanes a branch rotates the second row of a unit.
    pub(super) fn rotation(&self, node: &Node, unit: usize) -> usize {
        let turns = &self.turns[node.turns[0] as usize..];
        match self.loops.rotation {
            Rotation::InMemory | Rotation::OfLongRows => {
                u32::from_ne_bytes(turns.as_chunks().0[unit]) as usize
            }
            Rotation::OfRows | Rotation::OfSegments => usize::from(turns[unit]) % self.lifting,
            Rotation::OfPackedRows => usize::from(turns[unit * self.lifting]) % self.lifting,
        }
    }
}
