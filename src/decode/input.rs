//! Converts the caller's LLRs to the engine's.

use super::{InputSample, SampleType};
use qcpolar_kernels::Llr;

/// Whether [`convert`] only raises -128 to -127, and changes the signs for a negative `gain`.
#[inline(always)]
pub(super) fn is_plain_copy<S: InputSample, T: Llr>(gain: f32) -> bool {
    S::TYPE == SampleType::I8 && T::IS_INTEGER && gain.abs() == 1.0
}

/// Sets `target` to `source` times `gain`, saturated.
#[inline(always)]
pub(super) fn convert<S: InputSample, T: Llr>(source: &[S], gain: f32, target: &mut [T]) {
    if is_plain_copy::<S, T>(gain) {
        let (source, target) = (bytemuck::cast_slice(source), bytemuck::cast_slice_mut(target));
        let flip = if gain < 0.0 { -1 } else { 0 };
        map(source, target, |llr: i8| (llr.max(-127) ^ flip).wrapping_sub(flip));
    } else {
        map(source, target, |llr| T::saturate(llr.value() * gain));
    }
}

/// Rows are too short for the compiler's own vector loops, so whole vectors are spelled out.
#[inline(always)]
fn map<S: Copy, T>(source: &[S], target: &mut [T], convert: impl Fn(S) -> T) {
    let (vectors, into_vectors) = (source.as_chunks::<64>().0, target.as_chunks_mut::<64>().0);
    for (into, &vector) in into_vectors.iter_mut().zip(vectors) {
        map_vector(vector, into, &convert);
    }
    // The last vector may overlap the one before it.
    match (source.last_chunk(), target.last_chunk_mut()) {
        _ if source.len().is_multiple_of(64) => {}
        (Some(&vector), Some(into)) => map_vector(vector, into, &convert),
        _ => target.iter_mut().zip(source).for_each(|(into, &value)| *into = convert(value)),
    }
}

#[inline(always)]
fn map_vector<S: Copy, T>(vector: [S; 64], into: &mut [T; 64], convert: impl Fn(S) -> T) {
    for lane in 0..64 {
        into[lane] = convert(vector[lane]);
    }
}
