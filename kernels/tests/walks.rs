//! Walks on every back end and in every layout, against belief propagation one lane at a time.

use qcpolar_kernels::{
    Backend, DecidedRow, Decisions, Llr, MOST_DOUBT, Order, Protograph, Tree, Walk,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use std::{ops::Range, sync::Arc};

/// Shaped as a designed code is: the rows of least weight are frozen, and plain nodes are pruned.
fn designed(stages: usize, lifting: usize, rng: &mut Rng) -> Protograph {
    let (rows, base) = (1usize << stages, rng.random_range(1.0..1.5f64));
    let worth = |row: usize| {
        (0..stages).map(|bit| (row >> bit & 1) as f64 * base.powi(bit as i32)).sum::<f64>()
    };
    let least = worth(rows - 1) * rng.random_range(0.2..0.8);
    let frozen: Vec<_> = (0..rows).map(|row| worth(row) < least).collect();
    let shifts = (1..=stages).map(|level| {
        let is_mixed = |top: usize| frozen[top >> level << level..][..1 << level].contains(&true);
        (0..rows).map(|top| is_mixed(top).then(|| rng.random_range(0..lifting as u32))).collect()
    });
    Protograph { lifting, shifts: shifts.collect(), frozen }
}

/// The messages of a designed code by level and bit. A frozen row's `R` is `None`.
struct Plain<'a> {
    code: &'a Protograph,
    left: Vec<Vec<i8>>,
    right: Vec<Vec<Option<i8>>>,
    /// The `R` of the last soft visit.
    soft: Vec<Vec<Option<i8>>>,
    /// By level and row, whether the latest `R` is hard.
    hard: Vec<Vec<bool>>,
    at: Option<usize>,
}

impl<'a> Plain<'a> {
    fn new(code: &'a Protograph, channel: &[i8]) -> Self {
        let (stages, rows) = (code.shifts.len(), code.frozen.len());
        let is_frozen = |level: usize, row: usize| {
            !code.frozen[row >> level << level..][..1 << level].contains(&false)
        };
        let level = |level| {
            (0..channel.len())
                .map(|bit| (!is_frozen(level, bit / code.lifting)).then_some(0))
                .collect()
        };
        let right: Vec<_> = (0..=stages).map(level).collect();
        let hard = (0..=stages)
            .map(|level| (0..rows).map(|row| is_frozen(level, row)).collect())
            .collect();
        Self {
            code,
            left: vec![channel.to_vec(); stages + 1],
            soft: right.clone(),
            right,
            hard,
            at: None,
        }
    }

    /// The bits of each lane of each unit of a node, and whether the unit is there.
    fn pairs(&self, level: usize, start: usize) -> Vec<(usize, usize, bool)> {
        let (half, lifting) = (1 << (level - 1), self.code.lifting);
        let lanes = (start..start + half).flat_map(|top| (0..lifting).map(move |lane| (top, lane)));
        let pair = |(top, lane): (usize, usize)| {
            let shift = self.code.shifts[level - 1][top];
            (
                top * lifting + lane,
                (top + half) * lifting + (lane + shift.unwrap_or(0) as usize) % lifting,
                shift.is_some(),
            )
        };
        lanes.map(pair).collect()
    }

    fn parity(&self, level: usize, top: usize) -> i8 {
        let (a, is_hard) = (self.left[level][top], self.hard[level - 1][top / self.code.lifting]);
        self.right[level - 1][top].map_or(a, |x| if is_hard { a.flip(x) } else { a.box_plus(x) })
    }

    fn enter(&mut self, level: usize, start: usize, side: usize, is_in_block: bool) {
        for (top, bottom, is_joined) in self.pairs(level, start) {
            let (a, b) = (self.left[level][top], self.left[level][bottom]);
            let rights = if is_in_block { &self.soft } else { &self.right };
            let y = rights[level - 1][bottom].unwrap_or(0);
            self.left[level - 1][[top, bottom][side]] = match (side, is_joined) {
                (0, true) => a.box_plus(b.add(y)),
                (1, true) => self.parity(level, top).add(b),
                _ => [a, b][side],
            };
        }
    }

    fn leave(&mut self, level: usize, start: usize) {
        let (first_is_hard, half) = (self.hard[level - 1][start], 1 << (level - 1));
        let is_hard = first_is_hard && self.hard[level - 1][start + half];
        self.hard[level][start..][..2 * half].fill(is_hard);
        for (top, bottom, is_joined) in self.pairs(level, start) {
            let (x, Some(y)) = (self.right[level - 1][top], self.right[level - 1][bottom]) else {
                continue;
            };
            let (sum, other) = match is_hard {
                true => (y, y),
                false => (self.left[level][bottom].add(y), self.parity(level, top).add(y)),
            };
            let own = match x {
                None => sum,
                Some(x) if first_is_hard => sum.flip(x),
                Some(x) => x.box_plus(sum),
            };
            let results = if is_joined { [Some(own), Some(other)] } else { [x, Some(y)] };
            for (bit, llr) in [top, bottom].into_iter().zip(results) {
                self.right[level][bit] = llr;
                self.soft[level][bit] = if is_hard { self.soft[level][bit] } else { llr };
            }
        }
    }

    /// Returns the doubt. A node is left by its parent, so a block is left only by the next move.
    fn descend(&mut self, level: usize, start: usize, is_hard: bool) -> u32 {
        let bits = start * self.code.lifting..(start + 1) * self.code.lifting;
        if level == 0 && !self.code.frozen[start] {
            self.hard[0][start] = is_hard;
            for bit in bits.clone() {
                self.right[0][bit] =
                    Some(if is_hard { i8::CERTAIN.flip(self.left[0][bit]) } else { 0 });
            }
            return self.left[0][bits].iter().map(|llr| llr.doubt(MOST_DOUBT) as u32).sum();
        }
        let mut doubt = 0;
        for side in (0..2).filter(|_| level > 0) {
            self.enter(level, start, side, true);
            doubt += self.descend(level - 1, start + (side << (level - 1)), is_hard);
            if level > 1 {
                self.leave(level - 1, start + (side << (level - 1)));
            }
        }
        doubt
    }

    fn visit(&mut self, block_level: usize, block: usize, is_hard: bool) -> u32 {
        let (start, mut turn) = (block << block_level, self.code.shifts.len());
        if let Some(at) = self.at.replace(start) {
            turn = block_level.max((usize::BITS - (at ^ start).leading_zeros()) as usize);
            (block_level..turn).for_each(|level| self.leave(level, at >> level << level));
        }
        for level in (block_level + 1..=turn).rev() {
            self.enter(level, start >> level << level, start >> (level - 1) & 1, false);
        }
        self.descend(block_level, start, is_hard)
    }

    fn assert_decisions(
        &self,
        walk: &Walk,
        rows: &[Option<DecidedRow>],
        positions: Range<usize>,
        slot: usize,
    ) {
        let lifting = self.code.lifting;
        for (position, row) in positions.filter_map(|position| Some((position, rows[position]?))) {
            for lane in 0..lifting {
                let bit = row.first_bit as usize
                    + slot * lifting
                    + (lane + row.rotation as usize) % lifting;
                assert_eq!(
                    walk.bits()[bit / 8] << (bit % 8) >= 128,
                    self.left[0][position * lifting + lane] < 0
                );
            }
        }
    }
}

/// Often at the ends of the range, where saturation matters.
fn llrs(count: usize, rng: &mut Rng) -> Vec<i8> {
    let most = [12, 40, 127][rng.random_range(0..3)];
    (0..count)
        .map(|_| {
            if rng.random_bool(0.1) {
                [-127, 127, 0][rng.random_range(0..3)]
            } else {
                rng.random_range(-most..=most)
            }
        })
        .collect()
}

fn walk_at_random(
    code: &Protograph,
    block_level: usize,
    (tree, decisions): (Tree, Decisions),
    rng: &mut Rng,
) {
    let (tree, lifting, rows) = (Arc::new(tree), code.lifting, code.frozen.len());
    let (slots, mut memory) = (tree.slots(), vec![0; tree.memory_bytes()]);
    let blocks: Vec<_> = (0..rows >> block_level).filter(|&block| tree.has_work(block)).collect();
    let (mut walk, mut plain, mut doubts) = (Walk::new(tree.clone()), Vec::new(), vec![0; slots]);
    for round in 0..3 {
        let fresh = if round == 0 || slots == 1 { u64::MAX } else { rng.random() };
        for slot in (0..slots).filter(|slot| fresh >> slot & 1 == 1) {
            let channel = llrs(rows * lifting, rng);
            for (row, llrs) in channel.chunks(lifting).enumerate() {
                memory[row * tree.row_lanes() + slot * lifting..][..lifting]
                    .copy_from_slice(bytemuck::cast_slice(llrs));
            }
            plain.splice(slot..plain.len().min(slot + 1), [Plain::new(code, &channel)]);
        }
        if fresh == u64::MAX {
            walk.start(&mut memory)
        } else {
            walk.restart_slots(&mut memory, fresh)
        }
        // Slots take new frames only when every block has had a visit.
        let mut route: Vec<_> =
            (0..2 * blocks.len()).map(|_| blocks[rng.random_range(0..blocks.len())]).collect();
        route.extend(&blocks);
        let mut last_hard = None;
        for block in route {
            let is_hard = slots == 1
                && rows > 1 << block_level
                && last_hard != Some(block)
                && rng.random_bool(0.3);
            last_hard = is_hard.then_some(block);
            doubts[0] = walk.visit(&mut memory, block, is_hard);
            if slots > 1 {
                walk.take_doubts(&mut doubts);
            }
            for (slot, plain) in plain.iter_mut().enumerate() {
                assert_eq!(
                    doubts[slot],
                    plain.visit(block_level, block, is_hard),
                    "Q = {lifting}, {slots} slots"
                );
                plain.assert_decisions(
                    &walk,
                    &decisions.message,
                    block << block_level..(block + 1) << block_level,
                    slot,
                );
            }
        }
    }
}

#[test]
fn soft_and_hard_visits_in_any_order_follow_the_definition() {
    let names: Vec<_> = Backend::available().map(Backend::name).collect();
    println!("back ends under test: {names:?}");
    for (seed, lifting) in
        (0..).zip([1, 2, 4, 5, 8, 16, 17, 31, 32, 33, 48, 63, 64, 65, 96, 128, 192, 256].repeat(6))
    {
        let rng = &mut Rng::seed_from_u64(seed);
        let stages = rng.random_range(4..=6);
        let (code, block_level) = (designed(stages, lifting, rng), rng.random_range(2..=stages));
        for backend in Backend::available() {
            let order = Order::Blocks(block_level);
            let trees = [
                Some(Tree::new::<i8>(&code, order, backend)),
                Tree::with_slots(&code, order, backend),
            ];
            trees
                .into_iter()
                .flatten()
                .for_each(|tree| walk_at_random(&code, block_level, tree, rng));
        }
    }
}

#[test]
#[should_panic(expected = "memory_bytes")]
fn short_memory_is_refused() {
    let code = designed(4, 64, &mut Rng::seed_from_u64(1));
    let tree = Arc::new(Tree::new::<i8>(&code, Order::Blocks(4), Backend::widest()).0);
    Walk::new(tree.clone()).start(&mut vec![0; tree.memory_bytes() - 1]);
}
