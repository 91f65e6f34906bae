//! Plain, safe decoders that are written to be read. They share no arithmetic with the kernels,
//! so each side checks the other.

mod bp;
mod sc;
mod scl;
mod tree;

pub(crate) use bp::PlainBp;
pub(crate) use sc::ScDecoder;
pub(crate) use scl::ListDecoder;
pub(crate) use tree::Updates;

pub(crate) trait Reference: Send + Sync {
    /// Decodes the N LLRs of a codeword, and returns how many guesses it has.
    fn decode(&mut self, channel: &[f32]) -> usize;

    /// Writes a guess (0 is the best) as N bits in rows: the codeword, or else the encoder's input.
    fn guess(&mut self, rank: usize, codeword: bool, bits: &mut [bool]);
}
