//! Cycles of the lifted graph, whose vertices are (row, lane) and whose edges are the units.

use crate::code::Graph;
use std::collections::VecDeque;

/// A count is given up after this many steps.
const MOST_STEPS: u64 = 150_000_000;

/// A unit, seen from one of its rows.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: usize,
    /// What crossing it adds to the lane.
    pub advance: usize,
}

/// The edges at each row.
pub(super) fn edges(graph: &Graph) -> Vec<Vec<Edge>> {
    let mut edges = vec![Vec::new(); graph.rows()];
    for unit in (1..=graph.stages).flat_map(|stage| graph.units(stage)) {
        edges[unit.top].push(Edge { to: unit.bottom, advance: unit.shift });
        edges[unit.bottom]
            .push(Edge { to: unit.top, advance: (graph.lifting - unit.shift) % graph.lifting });
    }
    edges
}

/// `(lane + advance) % lifting`
pub(super) fn advanced(lane: usize, advance: usize, lifting: usize) -> usize {
    (lane + advance).min((lane + advance).wrapping_sub(lifting))
}

/// The number of units on the shortest cycle, if there is a cycle.
pub(crate) fn girth(graph: &Graph) -> Option<usize> {
    let (mut edges, lifting) = (edges(graph), graph.lifting);
    let mut depth = vec![u32::MAX; graph.codeword_bits()];
    let (mut queue, mut seen) = (VecDeque::new(), Vec::new());
    let mut shortest = usize::MAX;
    // All lanes are alike, so lane 0 of each row meets a copy of each cycle.
    for root in 0..graph.rows() {
        if edges[root].len() > 1 {
            queue.push_back((root, 0, root));
            depth[root * lifting] = 0;
            seen.push(root * lifting);
        }
        while let Some((row, lane, parent)) = queue.pop_front() {
            let here = depth[row * lifting + lane];
            // Every cycle is even, so the next one found closes one level further out.
            if 2 * here as usize + 2 >= shortest {
                continue;
            }
            for edge in edges[row].iter().filter(|edge| edge.to != parent) {
                let lane = advanced(lane, edge.advance, lifting);
                let vertex = edge.to * lifting + lane;
                if depth[vertex] == u32::MAX {
                    depth[vertex] = here + 1;
                    seen.push(vertex);
                    queue.push_back((edge.to, lane, row));
                } else {
                    shortest = shortest.min((here + 1 + depth[vertex]) as usize);
                }
            }
        }
        seen.drain(..).for_each(|vertex| depth[vertex] = u32::MAX);
        remove_row(&mut edges, root);
    }
    (shortest != usize::MAX).then_some(shortest)
}

/// Removes a row, and then every row that is left as a dead end.
fn remove_row(edges: &mut [Vec<Edge>], row: usize) {
    let mut doomed = vec![row];
    while let Some(row) = doomed.pop() {
        for edge in std::mem::take(&mut edges[row]) {
            edges[edge.to].retain(|back| back.to != row);
            if edges[edge.to].len() == 1 {
                doomed.push(edge.to);
            }
        }
    }
}

/// The numbers of cycles of 4, 6 and 8 units. A count that would take too long is absent.
pub(crate) fn cycle_counts(graph: &Graph) -> [Option<u64>; 3] {
    let edges = edges(graph);
    let mut is_feasible = true;
    [4, 6, 8].map(|length| {
        let mut counter = Counter {
            edges: &edges,
            lifting: graph.lifting,
            length,
            path: Vec::new(),
            steps: 0,
            twelfths: 0,
        };
        is_feasible = is_feasible
            && (0..graph.rows()).all(|root| {
                counter.extend(root, 0);
                counter.steps < MOST_STEPS
            });
        // Each cycle is walked in both directions.
        is_feasible.then_some(counter.twelfths * graph.lifting as u64 / 24)
    })
}

/// Counts the cycles through lane 0 of their lowest row.
struct Counter<'a> {
    edges: &'a [Vec<Edge>],
    lifting: usize,
    length: usize,
    path: Vec<(usize, usize)>,
    steps: u64,
    /// A cycle that passes through that row `k` times is found from each, and counts `1 / k`.
    twelfths: u64,
}

impl Counter<'_> {
    fn extend(&mut self, row: usize, lane: usize) {
        self.path.push((row, lane));
        let (root, left) = (self.path[0].0, self.length - self.path.len());
        self.steps += self.edges[row].len() as u64;
        for edge in &self.edges[row] {
            // A unit changes one bit of the row's index, which bounds the way home.
            if edge.to < root || (edge.to ^ root).count_ones() as usize > left {
                continue;
            }
            let next = (edge.to, advanced(lane, edge.advance, self.lifting));
            if left == 0 && next.1 == 0 {
                self.twelfths +=
                    12 / self.path.iter().filter(|&&(row, _)| row == root).count() as u64;
            } else if left > 0 && !self.path.contains(&next) {
                self.extend(next.0, next.1);
            }
        }
        self.path.pop();
    }
}
