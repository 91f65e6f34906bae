//! Gives each message a row of memory, preferring rows that are still in the cache.

use super::dataflow::{Node, Source, Value};

/// A place in the order of the operations.
type Time = u32;

pub(super) struct Layout<'a> {
    nodes: &'a [Node],
    live: &'a [bool],
    memory_row: Vec<Option<u32>>,
    last_read: Vec<Time>,
    /// For each of the channel's rows and the carried ones, until when it can be lent out once its
    /// old content is read.
    due: Vec<Time>,
    pub memory_rows: usize,
    now: Time,
    dead: Vec<u32>,
    /// Taken newest first, because that row is the likeliest to be in the cache.
    free: Vec<u32>,
    /// Carried rows between their last read and their next write, newest last.
    lendable: Vec<u32>,
}

impl<'a> Layout<'a> {
    /// For the nodes that run in this `order`, after which the `kept` values must remain.
    pub fn new(
        channel_rows: usize,
        nodes: &'a [Node],
        live: &'a [bool],
        order: &[usize],
        kept: &[Value],
        shared: bool,
    ) -> Self {
        let (mut runs_at, mut last_read) = (vec![0; nodes.len()], vec![0; live.len()]);
        for (time, &node) in (0..).zip(order) {
            runs_at[node] = time;
            nodes[node].inputs().iter().for_each(|&value| last_read[value as usize] = time);
        }
        kept.iter().for_each(|&value| last_read[value as usize] = Time::MAX);

        let carried = (0..nodes.len())
            .filter(|&node| live[2 * node] && nodes[node].source == Source::Carried);
        let mut carried: Vec<_> = carried.map(|node| (nodes[node].inputs[0], 2 * node)).collect();
        // In the order of writing, memory is swept forward, which suits the prefetcher.
        carried.sort_unstable_by_key(|&(latest, _)| (runs_at[latest as usize / 2], latest));
        let (mut memory_row, mut due) = (vec![None; live.len()], vec![0; channel_rows]);
        (0..channel_rows).for_each(|row| memory_row[2 * row] = Some(row as u32));
        for sharers in carried.chunk_by(|a, b| a.0 == b.0) {
            let (latest, row) = (sharers[0].0 as usize, Some(due.len() as u32));
            memory_row[latest] = row;
            last_read[latest] = Time::MAX;
            sharers.iter().for_each(|&(_, old)| memory_row[old] = row);
            // Threads keep no order within a step, and a second reader may come after the first.
            let is_lendable = !shared && sharers.len() == 1;
            due.push(if is_lendable { runs_at[latest / 2] } else { 0 });
        }
        Self {
            nodes,
            live,
            memory_row,
            last_read,
            memory_rows: due.len(),
            due,
            now: 0,
            dead: Vec::new(),
            free: Vec::new(),
            lendable: Vec::new(),
        }
    }

    pub fn row(&self, value: Value) -> usize {
        self.memory_row[value as usize].expect("a value is placed before it is read") as usize
    }

    /// The rows of the outputs and of the inputs of the next node of the order.
    pub fn run(&mut self, node: usize) -> (Vec<usize>, Vec<usize>) {
        let (live, inputs) = (self.live, self.nodes[node].inputs());
        let values = (2 * node..2 * node + 2).filter(|&value| live[value]);
        let outputs = values.map(|value| self.place(value)).collect();
        for &value in inputs {
            if self.last_read[value as usize] == self.now {
                // An operation may read a value twice, and it dies only once.
                self.last_read[value as usize] = Time::MAX;
                self.dead.push(self.row(value) as u32);
            }
        }
        self.now += 1;
        (outputs, inputs.iter().map(|&value| self.row(value)).collect())
    }

    fn place(&mut self, value: usize) -> usize {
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
}
