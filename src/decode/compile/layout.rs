//! Gives each value a row of memory, preferring rows that are still in the cache.
//!
//! Memory holds the channel's rows, then the banks, then the path, then temporary rows.

use super::{
    dataflow::{Dataflow, FormulaId, Home, PerValue, Source, Value, Write},
    liveness::Live,
};
use std::{collections::BTreeMap, ops::Range};

/// A place in the order of the operations.
type Time = u32;

pub(super) struct Layout<'a> {
    flow: &'a Dataflow,
    live: &'a Live,
    memory_row: PerValue<Option<u32>>,
    last_read: PerValue<Time>,
    /// The rows of each home.
    homes: BTreeMap<Home, Range<usize>>,
    /// For each of the channel's rows and the cells', until when it can be lent out once its old
    /// content is read.
    due: Vec<Time>,
    pub memory_rows: usize,
    now: Time,
    dead: Vec<u32>,
    /// Taken newest first, because that row is the likeliest to be in the cache.
    free: Vec<u32>,
    /// Cells between their last read and their next write, newest last.
    lendable: Vec<u32>,
}

impl<'a> Layout<'a> {
    /// For the formulas that run in this `order`, after which the `kept` values must remain.
    pub fn new(
        channel_rows: usize,
        flow: &'a Dataflow,
        live: &'a Live,
        order: &[FormulaId],
        kept: &[Value],
        threaded: bool,
    ) -> Self {
        let mut layout = Self {
            flow,
            live,
            memory_row: PerValue::new(flow, None),
            last_read: PerValue::new(flow, 0),
            homes: BTreeMap::new(),
            due: vec![0; channel_rows],
            memory_rows: 0,
            now: 0,
            dead: Vec::new(),
            free: Vec::new(),
            lendable: Vec::new(),
        };
        for (row, id) in (0..channel_rows as u32).zip(flow.ids()) {
            layout.memory_row[id.outputs()[0]] = Some(row);
        }
        // For each value, the one leg that reads it, unless there are several.
        let mut readers: PerValue<Option<Option<u32>>> = PerValue::new(flow, None);
        let mut written_at = PerValue::new(flow, 0);
        for (time, &id) in (0..).zip(order) {
            id.outputs().into_iter().for_each(|value| written_at[value] = time);
            let leg = Some(flow[id].leg);
            for &value in flow[id].inputs() {
                layout.last_read[value] = time;
                readers[value] = Some(leg.filter(|_| readers[value].is_none_or(|it| it == leg)));
            }
        }
        kept.iter().for_each(|&value| layout.last_read[value] = Time::MAX);

        // In the order of writing, memory is swept forward, which suits the prefetcher.
        let mut writes: Vec<_> = flow.writes.iter().map(|it| (layout.home(it), it)).collect();
        writes.sort_by_key(|&(home, write)| (home, written_at[write.latest], write.latest));
        for (home, write) in writes {
            // Threads keep no order within a step, so they can borrow nothing.
            let is_lendable = !threaded && readers[write.cell] == Some(Some(write.leg));
            layout.place_cell(home, write, if is_lendable { written_at[write.latest] } else { 0 });
        }
        layout.memory_rows = layout.due.len();
        layout
    }

    fn home(&self, write: &Write) -> Home {
        match self.flow[write.cell.formula].source {
            Source::Cell(home) => home,
            _ => unreachable!("only cells are written"),
        }
    }

    /// Homes must come in order.
    fn place_cell(&mut self, home: Home, write: &Write, due: Time) {
        let next = self.due.len();
        let rows = self.homes.entry(home).or_insert(next..next);
        let on_path = matches!(home, Home::Path(_)) && rows.end > rows.start;
        let existing = (self.memory_row[write.cell].or(self.memory_row[write.latest]))
            .or(on_path.then_some(rows.start as u32));
        match existing {
            // A row with a second writer or a second reader is never lent.
            Some(row) => self.due[row as usize] = 0,
            None => {
                self.due.push(due);
                rows.end += 1;
            }
        }
        let row = existing.or(Some(next as u32));
        (self.memory_row[write.cell], self.memory_row[write.latest]) = (row, row);
        self.last_read[write.latest] = Time::MAX;
    }

    pub fn bank(&self, bank: usize) -> Range<usize> {
        self.homes.get(&Home::Bank(bank as u32)).cloned().unwrap_or_default()
    }

    pub fn row(&self, value: Value) -> usize {
        self.memory_row[value].expect("a value is placed before it is read") as usize
    }

    /// The rows of the outputs and of the inputs of the next formula of the order.
    pub fn run(&mut self, id: FormulaId) -> (Vec<usize>, Vec<usize>) {
        let (live, inputs) = (self.live, self.flow[id].inputs());
        let values = id.outputs().into_iter().filter(|&value| live[value]);
        let outputs = values.map(|value| self.place(value)).collect();
        for &value in inputs {
            if self.last_read[value] == self.now {
                // An operation may read a value twice, and it dies only once.
                self.last_read[value] = Time::MAX;
                self.dead.push(self.row(value) as u32);
            }
        }
        self.now += 1;
        (outputs, inputs.iter().map(|&value| self.row(value)).collect())
    }

    fn place(&mut self, value: Value) -> usize {
        let until = self.last_read[value];
        let row = self.memory_row[value].or_else(|| self.borrow(until)).or_else(|| self.free.pop());
        let row = row.unwrap_or_else(|| {
            self.memory_rows += 1;
            self.memory_rows as u32 - 1
        });
        self.memory_row[value] = Some(row);
        row as usize
    }

    fn borrow(&mut self, until: Time) -> Option<u32> {
        self.lendable.pop().filter(|&row| until < self.due[row as usize])
    }

    pub fn reuse_dead_rows(&mut self) {
        for row in self.dead.drain(..) {
            match self.due.get(row as usize) {
                Some(&due) => self.lendable.extend((due > self.now).then_some(row)),
                None => self.free.push(row),
            }
        }
    }

    /// Frees the path for the finish, which runs when the decoder has left every node.
    pub fn reuse_path(&mut self) {
        let path = self.homes.range(Home::Path(0)..).rev();
        self.free.extend(path.map(|(_, rows)| rows.start as u32));
    }
}
