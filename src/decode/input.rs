//! The caller's LLRs, and their conversion to the engine's.

use qcpolar_kernels::Llr;

mod sealed {
    /// Keeps the kernels' trait out of the public API.
    pub trait Sealed: qcpolar_kernels::Llr {}
    impl Sealed for i8 {}
    impl Sealed for f32 {}
}

/// A type of LLR that a decoder takes: `i8` or `f32`.
///
/// By default a positive value means bit 0, an `f32` is `ln(P(0) / P(1))`, and an `i8` is four
/// times that. An infinity is a certain bit, NaN is an erased one, and -128 counts as -127.
pub trait Sample: sealed::Sealed {}
impl Sample for i8 {}
impl Sample for f32 {}

/// Whether [`convert`] only raises -128 to -127, and changes the signs for a negative `gain`.
#[inline(always)]
pub(super) fn is_plain_copy<S: Sample, T: Llr>(gain: f32) -> bool {
    size_of::<S>() == 1 && size_of::<T>() == 1 && gain.abs() == 1.0
}

/// Sets `target` to `source` times `gain`, saturated.
#[inline(always)]
pub(super) fn convert<S: Sample, T: Llr>(source: &[S], gain: f32, target: &mut [T]) {
    if is_plain_copy::<S, T>(gain) {
        let (source, target) = (bytemuck::cast_slice(source), bytemuck::cast_slice_mut(target));
        let flip = if gain < 0.0 { -1 } else { 0 };
        map(source, target, |llr: i8| (llr.max(-127) ^ flip).wrapping_sub(flip));
    } else {
        let lowest = if size_of::<S>() == 1 { -127.0 } else { f32::NEG_INFINITY };
        map(source, target, |llr| {
            let value: f32 = llr.into();
            T::saturate(if value < lowest { lowest } else { value } * gain)
        });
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
