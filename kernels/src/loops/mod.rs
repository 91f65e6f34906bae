//! The loops that run steps, compiled for each back end and each layout of rows.

/// Runs `body` for `lane` from 0, in strides, while it is below `end`, which is not 0. A range
/// would test that too, and divide to count the rounds.
macro_rules! each_vector {
    ($lane:ident in $end:expr, $stride:expr => $body:expr) => {{
        let (mut $lane, end) = (0, $end);
        loop {
            $body;
            $lane += $stride;
            if $lane >= end {
                break;
            }
        }
    }};
}

mod decide;
mod layouts;
mod leaf;
mod step;
mod updates;

pub use decide::MOST_DOUBT;
pub(crate) use layouts::Rotation;
pub(crate) use leaf::LEAF_LEVEL;
pub(crate) use step::{Context, NO_TURNS, Step, Update};

#[cfg(target_arch = "aarch64")]
use crate::neon::Neon;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use crate::row_vectors::{Narrow, Pair, Segments};
use crate::{
    Backend, Instructions, Llr, cache::Fetch, lanes::Lanes, portable::Portable, scalar::Array,
};
#[cfg(target_arch = "x86_64")]
use crate::{avx2::Avx2, avx512, avx512::Avx512};
use layouts::{Layout, Long, Loose, Packed, Padded, Whole};

/// One compilation of the loops.
#[derive(Clone, Copy)]
pub(crate) struct Loops {
    pub rotation: Rotation,
    /// The lanes of a vector, and the bytes of a lane.
    pub width: usize,
    pub lane_bytes: usize,
    pub has_leaves: bool,
    pub is_padded: bool,
    /// It is [`updates::run`].
    pub run: unsafe fn(&Context, &[Step], &mut Fetch) -> u32,
}

/// Compiles the loops for a layout, and the leaves for a type of row, with some target features.
macro_rules! compile {
    ($(#[$features:meta])? $layout:ty) => {
        compile!(@ $(#[$features])? $layout, false, |_, _| 0)
    };
    ($(#[$features:meta])? $layout:ty, $row:ty) => {{
        $(#[$features])?
        unsafe fn visit_leaf(context: &Context, step: &Step) -> u32 {
            const IS_PADDED: bool = <$layout>::IS_PADDED;
            // SAFETY: the caller's obligations are the same.
            unsafe {
                match step.update {
                    Update::HardLeaf => {
                        leaf::visit::<$row, IS_PADDED, true>(context, step)
                    }
                    _ => leaf::visit::<$row, IS_PADDED, false>(context, step),
                }
            }
        }
        compile!(@ $(#[$features])? $layout, true, #[inline(always)] |context, step| visit_leaf(context, step))
    }};
    (@ $(#[$features:meta])? $layout:ty, $has_leaves:expr, $leaf:expr) => {{
        type Vector = <$layout as Layout>::Vector;
        $(#[$features])?
        unsafe fn run(context: &Context, steps: &[Step], fetch: &mut Fetch) -> u32 {
            // SAFETY: the caller's obligations are the same.
            unsafe { updates::run::<$layout>(context, steps, fetch, $leaf) }
        }
        let (rotation, lane_bytes) = (<$layout>::ROTATION, size_of::<<Vector as Lanes>::Llr>());
        let (has_leaves, is_padded) = ($has_leaves, <$layout>::IS_PADDED);
        Loops { rotation, width: Vector::WIDTH, lane_bytes, has_leaves, is_padded, run }
    }};
}

#[cfg(target_arch = "x86_64")]
macro_rules! x86 {
    (avx2: $($types:ty),*) => { compile!(#[target_feature(enable = "avx2")] $($types),*) };
    (avx512: $($types:ty),*) => {
        compile!(#[target_feature(enable = "avx512f,avx512bw")] $($types),*)
    };
    (vbmi: $($types:ty),*) => {
        compile!(#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")] $($types),*)
    };
}

impl Loops {
    /// Those that suit any code.
    pub fn general<T: Llr>(backend: Backend) -> Self {
        match (backend.0, T::IS_INTEGER) {
            (Instructions::Scalar, true) => compile!(Loose<Array<i8, 8>>),
            (Instructions::Portable, true) => compile!(Loose<Portable>),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, true) => x86!(avx2: Loose<Avx2>),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, false) => x86!(avx2: Loose<Array<f32, 16>>),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, true) => x86!(avx512: Loose<Avx512>),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, false) => x86!(avx512: Loose<Array<f32, 16>>),
            #[cfg(target_arch = "aarch64")]
            (Instructions::Neon, true) => compile!(Loose<Neon>),
            (_, false) => compile!(Loose<Array<f32, 8>>),
        }
    }

    /// Those that rotate rows of `i8` in registers, if there are any for this many lanes. A packed
    /// vector holds at most the rows of a leaf. AVX-512 without VBMI takes those of AVX2.
    pub fn in_registers(backend: Backend, lifting: usize) -> Option<Self> {
        Some(match backend.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 if lifting >= 32 && avx512::has_vbmi() => match lifting {
                32 => x86!(vbmi: Packed<Avx512>, Avx2),
                33..64 => x86!(vbmi: Padded<Avx512>, Avx512),
                64 => x86!(vbmi: Whole<Avx512>, Avx512),
                128 => x86!(vbmi: Whole<Pair<Avx512>>, Pair<Avx512>),
                256 => x86!(vbmi: Long<Avx512, 256>),
                _ if lifting.is_multiple_of(64) => x86!(vbmi: Long<Avx512, 0>),
                _ => return None,
            },
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 | Instructions::Avx512 => match lifting {
                4 => x86!(avx2: Packed<Avx2>, Narrow<Avx2, 4>),
                16 => x86!(avx2: Packed<Avx2>, Narrow<Avx2, 16>),
                17..32 => x86!(avx2: Padded<Avx2>),
                32 => x86!(avx2: Whole<Avx2>, Avx2),
                33..64 => x86!(avx2: Padded<Pair<Avx2>>),
                64 => x86!(avx2: Whole<Pair<Avx2>>, Pair<Avx2>),
                128 => x86!(avx2: Long<Avx2, 128>),
                256 => x86!(avx2: Long<Avx2, 256>),
                _ if lifting.is_multiple_of(32) => x86!(avx2: Long<Avx2, 0>),
                _ => return None,
            },
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => match lifting {
                4 => compile!(Packed<Neon>, Narrow<Neon, 4>),
                16 => compile!(Whole<Neon>, Neon),
                17..32 => compile!(Padded<Pair<Neon>>),
                32 => compile!(Whole<Pair<Neon>>, Pair<Neon>),
                64 => compile!(Whole<Pair<Pair<Neon>>>, Pair<Pair<Neon>>),
                128 => compile!(Long<Neon, 128>),
                _ if lifting.is_multiple_of(16) => compile!(Long<Neon, 0>),
                33..64 => compile!(Padded<Pair<Pair<Neon>>>),
                _ => return None,
            },
            _ => return None,
        })
    }

    /// Those whose vector holds one row of several frames, if the back end has any.
    pub fn of_segments(backend: Backend) -> Option<Self> {
        Some(match backend.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => x86!(avx512: Whole<Segments<Pair<Avx512>>>),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => x86!(avx2: Whole<Segments<Pair<Pair<Avx2>>>>),
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => compile!(Whole<Segments<Pair<Pair<Neon>>>>),
            _ => return None,
        })
    }
}

/// Sets the last third of `rows` to the box-plus of the other two, with the engine's own loop.
///
/// # Panics
/// If a third is not a multiple of 64 values, or is empty or huge.
pub fn box_plus_rows<T: Llr>(backend: Backend, rows: &mut [T]) {
    let lanes = rows.len() / 3;
    assert!(lanes.is_multiple_of(64) && (1..1 << 24).contains(&lanes));
    let third = (lanes * size_of::<T>()) as u32;
    let (update, left, out) = (Update::BoxPlus, [0, third], [2 * third; 2]);
    let step = Step { update, lanes: lanes as u32, left, out, ..Step::default() };
    let context = Context {
        memory: rows.as_mut_ptr().cast(),
        turns: core::ptr::null(),
        bits: core::ptr::null_mut(),
        lifting: 1,
        is_fresh: false,
        carried_lanes: core::ptr::null(),
        lane_doubts: core::ptr::null_mut(),
    };
    // SAFETY: `backend` proves the CPU, and this update uses only those whole vectors.
    unsafe { (Loops::general::<T>(backend).run)(&context, &[step], &mut Fetch::default()) };
}
