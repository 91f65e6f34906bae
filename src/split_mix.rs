//! SplitMix64, the generator behind the scrambler and the interleaver. Its numbers are a part of
//! the wire format, which `docs/algorithm.md` states.

pub(crate) struct SplitMix(u64);

impl SplitMix {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn draw(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    /// The numbers in a pseudo-random order.
    pub fn shuffled(&mut self, numbers: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut list: Vec<usize> = numbers.collect();
        for last in (1..list.len()).rev() {
            list.swap(last, (self.draw() % (last as u64 + 1)) as usize);
        }
        list
    }
}
