//! Chase combining.

use super::Sample;
use crate::error::{Error, check_length};
use bytemuck::{cast_slice, cast_slice_mut};
use qcpolar_kernels::Backend;

/// Adds the LLRs of a retransmission to those received before (Chase combining).
///
/// The sum saturates, and opposite certainties cancel. Both must have the same sign and scale.
pub fn combine<S: Sample>(sum: &mut [S], retransmission: &[S]) -> Result<(), Error> {
    check_length("retransmission", sum.len(), retransmission.len())?;
    Backend::widest().vectorized(
        #[inline(always)]
        || {
            if S::IS_INTEGER {
                add_bytes(cast_slice_mut(sum), cast_slice(retransmission));
            } else {
                add_floats(cast_slice_mut(sum), cast_slice(retransmission));
            }
        },
    );
    Ok(())
}

#[inline(always)]
fn add_bytes(sum: &mut [i8], retransmission: &[i8]) {
    for (total, &llr) in sum.iter_mut().zip(retransmission) {
        *total = total.saturating_add(llr).max(-127);
    }
}

/// The scale of floats is the caller's, so only their own range may limit them.
#[inline(always)]
fn add_floats(sum: &mut [f32], retransmission: &[f32]) {
    let number = |llr: f32| if llr.is_nan() { 0.0 } else { llr };
    for (total, &llr) in sum.iter_mut().zip(retransmission) {
        *total = number(number(*total) + number(llr));
    }
}
