//! The protograph: rows, the units that join them, and their shifts.

use crate::{error::Error, limits};

/// The polar code proper, without its framing. Stages count from 1, next to the message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Graph {
    pub stages: usize,
    pub lifting: usize,
    /// Whether the narrowest stride, not the widest, is next to the message.
    pub natural_order: bool,
    pub frozen: Vec<bool>,
    /// For each stage and unit. `None` is a pruned unit.
    pub shifts: Vec<Vec<Option<u32>>>,
}

/// Does `row[top][q] ^= row[bottom][(q + shift) % Q]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unit {
    pub stage: usize,
    pub index: usize,
    pub top: usize,
    pub bottom: usize,
    pub shift: usize,
}

/// What an unpruned unit does for the code, given the frozen rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Its bottom row is always zero, so it does nothing.
    Idle,
    /// Both rows are still plain information, so it only relabels the messages.
    Relabels,
    /// It adds redundancy.
    Couples,
}

/// What the frozen rows imply for the rest of the graph.
pub(crate) struct Analysis {
    /// The unpruned units in the order of encoding.
    pub units: Vec<(Unit, Role)>,
    /// For an information row, the last stage after which it is still plain information. A decoder
    /// can decide the row there, and undo the units that relabel it on bits.
    pub decision_stage: Vec<Option<usize>>,
    /// The rows that are zero in every codeword.
    pub always_zero: Vec<bool>,
}

impl Graph {
    /// Checks the sizes before anything is allocated for them.
    pub fn check_size(stages: usize, lifting: usize) -> Result<(), Error> {
        if !(1..=limits::STAGES).contains(&stages) {
            let reason = format!("must be from 1 to {}, not {stages}", limits::STAGES);
            return Err(Error::code("stages", reason));
        }
        let most = limits::CODEWORD_BITS >> stages;
        if !(1..=most).contains(&lifting) {
            let reason = format!(
                "must be from 1 to {most} with {stages} stages (N is at most 2^22), not {lifting}"
            );
            return Err(Error::code("lifting", reason));
        }
        Ok(())
    }

    pub fn check(&self) -> Result<(), Error> {
        Self::check_size(self.stages, self.lifting)?;
        let (stages, rows) = (self.stages, self.rows());
        if self.frozen.len() != rows {
            let reason = format!("{stages} stages need {rows} flags, not {}", self.frozen.len());
            return Err(Error::code("frozen", reason));
        }
        if !self.frozen.contains(&false) {
            return Err(Error::code("frozen", "every row is frozen; at least one flag must be 0"));
        }
        if self.shifts.len() != stages {
            let reason = format!("{stages} stages need {stages} lists, not {}", self.shifts.len());
            return Err(Error::code("shifts", reason));
        }
        for (stage, shifts) in (1..).zip(&self.shifts) {
            if shifts.len() != rows / 2 {
                let reason =
                    format!("stage {stage} needs {} shifts, not {}", rows / 2, shifts.len());
                return Err(Error::code("shifts", reason));
            }
            if let Some(shift) =
                shifts.iter().flatten().find(|&&shift| shift as usize >= self.lifting)
            {
                let reason =
                    format!("stage {stage} has {shift}, but `lifting` is {}", self.lifting);
                return Err(Error::code("shifts", reason));
            }
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        1 << self.stages
    }

    /// N.
    pub fn codeword_bits(&self) -> usize {
        self.rows() * self.lifting
    }

    /// K.
    pub fn message_bits(&self) -> usize {
        self.information_rows().count() * self.lifting
    }

    pub fn information_rows(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.rows()).filter(|&row| !self.frozen[row])
    }

    pub fn stride(&self, stage: usize) -> usize {
        1 << if self.natural_order { stage - 1 } else { self.stages - stage }
    }

    /// The row that successive cancellation visits at `position`; the map is its own inverse.
    ///
    /// In positions the graph is the textbook's: stage `i` joins the two halves of each aligned
    /// block of `2^i` positions.
    pub fn row_at(&self, position: usize) -> usize {
        let reversed = position.reverse_bits() >> (usize::BITS as usize - self.stages);
        if self.natural_order { position } else { reversed }
    }

    /// The unit of `stage` that `row` passes through, unless it is pruned.
    pub fn unit_at(&self, stage: usize, row: usize) -> Option<Unit> {
        let stride = self.stride(stage);
        let top = row & !stride;
        let index = ((top >> 1) & !(stride - 1)) | (top & (stride - 1));
        let shift = self.shifts[stage - 1][index]? as usize;
        Some(Unit { stage, index, top, bottom: top + stride, shift })
    }

    /// The unpruned units of a stage.
    pub fn units(&self, stage: usize) -> impl Iterator<Item = Unit> + '_ {
        let tops = (0..self.rows()).filter(move |row| row & self.stride(stage) == 0);
        tops.filter_map(move |top| self.unit_at(stage, top))
    }

    /// The top and bottom rows that `stage` pairs in the block of positions from `start`.
    pub fn pairs(&self, stage: usize, start: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let half = 1 << (stage - 1);
        (start..start + half).map(move |top| (self.row_at(top), self.row_at(top + half)))
    }

    pub fn analyze(&self) -> Analysis {
        let mut always_zero = self.frozen.clone();
        let mut decision_stage: Vec<_> =
            self.frozen.iter().map(|&frozen| (!frozen).then_some(self.stages)).collect();
        let mut units = Vec::new();
        for unit in (1..=self.stages).flat_map(|stage| self.units(stage)) {
            let plain = |row: usize| decision_stage[row] == Some(self.stages);
            let role = if always_zero[unit.bottom] {
                Role::Idle
            } else if plain(unit.top) && plain(unit.bottom) {
                Role::Relabels
            } else {
                always_zero[unit.top] = false;
                for row in [unit.top, unit.bottom] {
                    decision_stage[row] =
                        decision_stage[row].map(|stage| stage.min(unit.stage - 1));
                }
                Role::Couples
            };
            units.push((unit, role));
        }
        Analysis { units, decision_stage, always_zero }
    }
}
