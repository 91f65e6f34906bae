//! Successive cancellation list decoding (Tal and Vardy, 2015), with path metrics from LLRs.
//!
//! No path is ever copied. Each node reports which of the paths that entered it each surviving
//! path descends from, and its parent looks there. That keeps the work at O(L N log N).

use super::{
    Reference, Updates,
    tree::{Node, Tree},
};
use crate::code::Graph;

pub(crate) struct ListDecoder {
    tree: Tree,
    /// The node in hand at each stage.
    levels: Vec<Level>,
    paths: Paths,
    spare: Vec<bool>,
}

/// Each buffer has a part for each path.
struct Level {
    /// For the paths that enter the node.
    llrs: Vec<f32>,
    /// The first half's word and origin, for the paths that leave that half.
    first_words: Vec<bool>,
    first_origins: Vec<usize>,
    /// For the paths that leave the node.
    words: Vec<bool>,
    origins: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct Fork {
    metric: f64,
    parent: u16,
    bit: bool,
}

struct Paths {
    list: usize,
    updates: Updates,
    /// `-ln P` of each living path.
    metrics: Vec<f64>,
    candidates: Vec<Fork>,
    /// The parent and the bit of each survivor, for each lane of the row in hand.
    history: Vec<(u16, bool)>,
    spare_origins: Vec<usize>,
}

impl ListDecoder {
    pub fn new(graph: &Graph, list: usize, updates: Updates) -> Self {
        let tree = Tree::new(graph, updates);
        let level = |stage| Level {
            llrs: vec![0.0; list * tree.size(stage)],
            first_words: vec![false; list * tree.size(stage) / 2],
            first_origins: vec![0; list],
            words: vec![false; list * tree.size(stage)],
            origins: vec![0; list],
        };
        let paths = Paths {
            list,
            updates,
            metrics: Vec::with_capacity(list),
            candidates: Vec::with_capacity(2 * list),
            history: vec![(0, false); list * graph.lifting],
            spare_origins: vec![0; list],
        };
        Self {
            levels: (0..=graph.stages).map(level).collect(),
            tree,
            paths,
            spare: vec![false; graph.codeword_bits()],
        }
    }
}

fn decode_node(tree: &Tree, node: Node, levels: &mut [Level], paths: &mut Paths) {
    let Some((own, below)) = levels.split_last_mut() else { return };
    let size = tree.size(node.stage);
    if node.stage == 0 {
        return if tree.is_frozen(node) {
            paths.follow_zeros(own, size)
        } else {
            paths.fork_row(own, size)
        };
    }
    let ((first, second), half, child) = (node.halves(), size / 2, node.stage - 1);
    for path in 0..paths.metrics.len() {
        tree.first_llrs(
            node,
            &own.llrs[path * size..][..size],
            &mut below[child].llrs[path * half..][..half],
        );
    }
    decode_node(tree, first, below, paths);
    std::mem::swap(&mut own.first_words, &mut below[child].words);
    std::mem::swap(&mut own.first_origins, &mut below[child].origins);

    for path in 0..paths.metrics.len() {
        let llrs = &own.llrs[own.first_origins[path] * size..][..size];
        let first_word = &own.first_words[path * half..][..half];
        tree.second_llrs(node, llrs, first_word, &mut below[child].llrs[path * half..][..half]);
    }
    decode_node(tree, second, below, paths);

    for path in 0..paths.metrics.len() {
        let (midway, word) = (below[child].origins[path], &mut own.words[path * size..][..size]);
        word[..half].copy_from_slice(&own.first_words[midway * half..][..half]);
        word[half..].copy_from_slice(&below[child].words[path * half..][..half]);
        tree.combine(node, word);
        own.origins[path] = own.first_origins[midway];
    }
}

impl Paths {
    fn follow_zeros(&mut self, row: &mut Level, lanes: usize) {
        for (path, metric) in self.metrics.iter_mut().enumerate() {
            *metric += row.llrs[path * lanes..][..lanes]
                .iter()
                .map(|&llr| self.updates.penalty(llr, false))
                .sum::<f64>();
            row.origins[path] = path;
        }
        row.words.fill(false);
    }

    /// Tries both values of each lane in turn, and keeps the likeliest paths.
    fn fork_row(&mut self, row: &mut Level, lanes: usize) {
        row.origins.iter_mut().enumerate().for_each(|(path, origin)| *origin = path);
        for (lane, history) in self.history.chunks_exact_mut(self.list).enumerate() {
            self.candidates.clear();
            for (parent, &metric) in (0..).zip(&self.metrics) {
                let llr = row.llrs[row.origins[usize::from(parent)] * lanes + lane];
                let likelier = Fork {
                    metric: metric + self.updates.penalty(llr, llr < 0.0),
                    parent,
                    bit: llr < 0.0,
                };
                // Strictly worse even where the sum rounds, so that a list of one decides as SC does.
                let metric =
                    (likelier.metric + f64::from(llr.abs())).max(likelier.metric.next_up());
                self.candidates.extend([likelier, Fork { metric, parent, bit: !likelier.bit }]);
            }
            if self.candidates.len() > self.list {
                self.candidates
                    .select_nth_unstable_by(self.list, |a, b| a.metric.total_cmp(&b.metric));
                self.candidates.truncate(self.list);
            }
            self.metrics.clear();
            for (path, fork) in self.candidates.iter().enumerate() {
                self.metrics.push(fork.metric);
                self.spare_origins[path] = row.origins[usize::from(fork.parent)];
                history[path] = (fork.parent, fork.bit);
            }
            std::mem::swap(&mut row.origins, &mut self.spare_origins);
        }
        for path in 0..self.metrics.len() {
            let mut ancestor = path;
            for lane in (0..lanes).rev() {
                let (parent, bit) = self.history[lane * self.list + ancestor];
                (row.words[path * lanes + lane], ancestor) = (bit, parent.into());
            }
        }
    }
}

impl Reference for ListDecoder {
    fn decode(&mut self, channel: &[f32]) -> usize {
        let (root, Paths { metrics, .. }) = (self.tree.root(), &mut self.paths);
        metrics.clear();
        metrics.push(0.0);
        self.tree.reorder(channel, &mut self.levels[root.stage].llrs[..channel.len()]);
        decode_node(&self.tree, root, &mut self.levels, &mut self.paths);

        let Paths { metrics, candidates: ranking, .. } = &mut self.paths;
        ranking.clear();
        ranking.extend((0..).zip(&*metrics).map(|(parent, &metric)| Fork {
            metric,
            parent,
            bit: false,
        }));
        ranking.sort_unstable_by(|a, b| a.metric.total_cmp(&b.metric));
        ranking.len()
    }

    fn guess(&mut self, rank: usize, codeword: bool, bits: &mut [bool]) {
        let path = usize::from(self.paths.candidates[rank].parent);
        let word = &self.levels[self.tree.root().stage].words[path * bits.len()..][..bits.len()];
        self.tree.output(word, codeword, &mut self.spare, bits);
    }
}
