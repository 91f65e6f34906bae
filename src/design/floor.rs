//! The lightest codewords, and the error floor that they imply.

use crate::code::{Code, Graph};
use std::collections::{BTreeMap, BTreeSet};

/// Heavier words never matter at a useful Eb/N0.
const HEAVIEST: usize = 512;
/// The search stops after looking at this many overlaps of two words.
const EFFORT: usize = 10_000_000;

/// The ones of a codeword, as (row, lane) in order.
type Word = Vec<(usize, usize)>;

/// How many codewords of each low weight a search found. There may be more.
pub(crate) struct LowWeightWords {
    counts: BTreeMap<usize, u64>,
    rate: f64,
}

impl LowWeightWords {
    /// Starts from the word of each single decision, and keeps adding such words wherever they
    /// overlap enough for the sum to stay light.
    pub fn search(code: &Code) -> Self {
        let (graph, lifting) = (code.graph(), code.lifting());
        let first_sent_row = code.transmitted().start / lifting;
        let weight = |word: &Word| word.iter().filter(|&&(row, _)| row >= first_sent_row).count();
        let stages = graph.analyze().decision_stage.into_iter().enumerate();
        let mut singles: Vec<Word> =
            stages.filter_map(|(row, stage)| single_word(graph, row, stage?)).collect();
        let limit = singles.iter().map(Vec::len).min().unwrap_or(0) * 3 / 2;
        singles.retain(|word| word.len() <= 2 * limit);
        let mut singles_at = vec![Vec::new(); graph.rows()];
        for (index, word) in singles.iter().enumerate() {
            word.iter().for_each(|&(row, lane)| singles_at[row].push((index, lane)));
        }

        // Lightest first, with one word for all its rotations.
        let light = singles.iter().filter(|word| word.len() <= limit);
        let mut pending: BTreeSet<_> =
            light.map(|word| (word.len(), canonical(word, lifting).0)).collect();
        let mut found: BTreeSet<Word> = pending.iter().map(|(_, word)| word.clone()).collect();
        let mut effort = 0;
        while let Some((_, word)) = pending.pop_first().filter(|_| effort < EFFORT) {
            let meetings = word.iter().flat_map(|&(row, lane)| {
                singles_at[row]
                    .iter()
                    .map(move |&(index, own)| (index, (lane + lifting - own) % lifting))
            });
            let mut meetings: Vec<_> = meetings.collect();
            meetings.sort_unstable();
            effort += meetings.len();
            for overlap in meetings.chunk_by(|a, b| a == b) {
                let (single, rotation) = (&singles[overlap[0].0], overlap[0].1);
                if (1..=limit).contains(&(word.len() + single.len() - 2 * overlap.len())) {
                    let sum =
                        canonical(&add(&word, &rotated(single, rotation, lifting)), lifting).0;
                    effort += 4 * sum.len();
                    if found.insert(sum.clone()) {
                        pending.insert((sum.len(), sum));
                    }
                }
            }
        }

        let mut counts = BTreeMap::new();
        for word in &found {
            *counts.entry(weight(word)).or_default() += canonical(word, lifting).1 as u64;
        }
        Self { counts, rate: code.rate() }
    }

    /// The lowest weight, and how many words have it.
    pub fn lightest(&self) -> Option<(usize, u64)> {
        self.counts.first_key_value().map(|(&weight, &count)| (weight, count))
    }

    /// The FER of the bare polar code if each of these words is mistaken on its own, under BPSK.
    pub fn floor_fer(&self, ebn0_db: f64) -> f64 {
        let esn0 = self.rate * 10f64.powf(ebn0_db / 10.0);
        let mistakes = self.counts.iter().map(|(&weight, &count)| {
            count as f64 * libm::erfc((weight as f64 * esn0).sqrt()) / 2.0
        });
        -(-mistakes.sum::<f64>()).exp_m1()
    }
}

/// The codeword of a one in lane 0 of `row` after `stage`, unless it is too heavy.
fn single_word(graph: &Graph, row: usize, stage: usize) -> Option<Word> {
    let mut word = vec![(row, 0)];
    for stage in stage + 1..=graph.stages {
        for index in 0..word.len() {
            let (row, lane) = word[index];
            let unit = graph.unit_at(stage, row).filter(|unit| unit.bottom == row);
            word.extend(
                unit.map(|unit| (unit.top, (lane + graph.lifting - unit.shift) % graph.lifting)),
            );
        }
        if word.len() > HEAVIEST {
            return None;
        }
    }
    word.sort_unstable();
    Some(word)
}

fn rotated(word: &Word, by: usize, lifting: usize) -> Word {
    let mut word: Word = word.iter().map(|&(row, lane)| (row, (lane + by) % lifting)).collect();
    word.sort_unstable();
    word
}

fn add(a: &Word, b: &Word) -> Word {
    let mut ones = [&a[..], b].concat();
    ones.sort_unstable();
    ones.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]).collect()
}

/// The least rotation of a word, and how many different rotations it has.
fn canonical(word: &Word, lifting: usize) -> (Word, usize) {
    let in_first_row = word.iter().take_while(|&&(row, _)| row == word[0].0);
    let mut rotations: Vec<Word> =
        in_first_row.map(|&(_, lane)| rotated(word, lifting - lane, lifting)).collect();
    rotations.sort_unstable();
    let symmetries = rotations.iter().filter(|&rotation| *rotation == rotations[0]).count();
    (rotations.swap_remove(0), lifting / symmetries)
}
