//! The updates of belief propagation, each a short loop over the rows of one node.

use super::{
    Context, Layout, NO_TURNS, Rotation, Step, Update, decide::decide, layouts::turn_in_memory,
};
use crate::{Llr, cache::Fetch, lanes::Lanes};

/// Runs `steps`, and returns the doubt of their decisions.
///
/// # Safety
/// The CPU has the layout's back end, and the turns are the layout's. Each place that a step uses
/// reaches its lanes and one more vector. Unless the layout rotates in memory, the lanes of each
/// half are whole vectors. `leaf` suits the steps too.
#[inline(always)]
pub(super) unsafe fn run<L: Layout>(
    context: &Context,
    steps: &[Step],
    fetch: &mut Fetch,
    leaf: impl Fn(&Context, &Step) -> u32,
) -> u32 {
    let (mut doubt, mut ahead) = (0, *fetch);
    for step in steps {
        ahead.next_lines();
        // Macros, because a closure is compiled for the instruction set only if it is inlined.
        macro_rules! update {
            ($write:ident, |$($name:ident),*| $value:expr) => {{
                $(let $name = rows!($name);)*
                $write::<L>(context, step, #[inline(always)] |lane| {
                    $(let $name = L::Vector::load($name.add(lane));)*
                    $value
                })
            }};
        }
        macro_rules! rows {
            (a) => {
                context.rows::<Lane<L>>(step.left[0])
            };
            (b) => {
                context.rows::<Lane<L>>(step.left[1])
            };
            (x) => {
                context.rows::<Lane<L>>(step.right[0])
            };
            (y) => {
                context.rows::<Lane<L>>(step.right[1])
            };
            (p) => {
                context.rows::<Lane<L>>(step.kept)
            };
        }
        // SAFETY: the loops stay within the lanes, for which the caller vouches.
        unsafe {
            match step.update {
                Update::First => update!(down, |a| a),
                Update::BoxPlusOfCarried if L::ROTATION == Rotation::OfSegments => {
                    let carried = L::Vector::load(context.carried_lanes.cast());
                    update!(down, |a, b, y| a
                        .box_plus(b.add(y.blend(y.filled(Llr::ZERO), carried))))
                }
                Update::BoxPlusOfSum | Update::BoxPlusOfCarried
                    if !context.is_fresh || step.update == Update::BoxPlusOfSum =>
                {
                    update!(down, |a, b, y| a.box_plus(b.add(y)))
                }
                Update::BoxPlus | Update::BoxPlusOfSum | Update::BoxPlusOfCarried => {
                    update!(down, |a, b| a.box_plus(b))
                }
                Update::Second => update!(down, |b| b),
                Update::Sum => update!(down, |a, b| a.add(b)),
                Update::FlippedSum => update!(down, |a, b, x| a.flip(x).add(b)),
                Update::ParitySum => {
                    let (a, b, x, p) = (rows!(a), rows!(b), rows!(x), rows!(p));
                    down::<L>(
                        context,
                        step,
                        #[inline(always)]
                        |lane| {
                            let parity =
                                L::Vector::load(a.add(lane)).box_plus(Lanes::load(x.add(lane)));
                            let sum = parity.add(Lanes::load(b.add(lane)));
                            parity.store(p.add(lane));
                            sum
                        },
                    )
                }
                Update::Pass => update!(up, |x, y| [x, y]),
                Update::Repeat => update!(up, |y| [y, y]),
                Update::Xor => update!(up, |x, y| [x.flip(y), y]),
                Update::Exchange => update!(up, |a, b, y| [b.add(y), a.add(y)]),
                Update::LoneExchange => update!(up, |a, b| [b, a]),
                Update::FlippedExchange => {
                    update!(up, |a, b, x, y| [b.add(y).flip(x), a.flip(x).add(y)])
                }
                Update::Merge => update!(up, |b, x, y, p| [x.box_plus(b.add(y)), p.add(y)]),
                Update::LoneMerge => update!(up, |b, x, p| [x.box_plus(b), p]),
                Update::FreshMerge => {
                    update!(up, |a, b, x, y| [x.box_plus(b.add(y)), a.box_plus(x).add(y)])
                }
                Update::Turn | Update::TurnBack if L::ROTATION == Rotation::InMemory => {
                    turn_in_memory::<L::Vector>(context, step)
                }
                Update::Turn | Update::TurnBack => {
                    let (from, to) = (rows!(a), context.rows(step.out[0]));
                    L::write_turned(
                        context,
                        step,
                        step.lanes as usize,
                        to,
                        #[inline(always)]
                        |lane| L::Vector::load(from.add(lane)),
                    )
                }
                Update::Decide | Update::DecideHard => doubt += decide::<L, false>(context, step),
                Update::DecideSum | Update::DecideCodeword => {
                    doubt += decide::<L, true>(context, step)
                }
                Update::Leaf | Update::HardLeaf => doubt += leaf(context, step),
            }
        }
    }
    *fetch = ahead;
    doubt
}

type Lane<L> = <<L as Layout>::Vector as Lanes>::Llr;

/// Writes the `L` of a half.
///
/// # Safety
/// As for [`run`].
#[inline(always)]
unsafe fn down<L: Layout>(context: &Context, step: &Step, value: impl Fn(usize) -> L::Vector) {
    let (lanes, first) = (step.lanes as usize, context.rows::<Lane<L>>(step.out[0]));
    // SAFETY: each lane starts one of the vectors for which the caller vouches.
    unsafe {
        if L::ROTATION == Rotation::InMemory || step.turns == NO_TURNS {
            each_vector!(lane in lanes, L::Vector::WIDTH => value(lane).store(first.add(lane)));
        } else {
            L::write_turned(
                context,
                step,
                lanes / 2,
                context.rows(step.out[1]),
                #[inline(always)]
                |lane| {
                    let (top, bottom) = (value(lane), value(lanes / 2 + lane));
                    top.store(first.add(lane));
                    bottom
                },
            );
        }
    }
}

/// Writes the `R` of a node.
///
/// # Safety
/// As for [`run`].
#[inline(always)]
unsafe fn up<L: Layout>(context: &Context, step: &Step, values: impl Fn(usize) -> [L::Vector; 2]) {
    let (first, second) = (context.rows::<Lane<L>>(step.out[0]), context.rows(step.out[1]));
    // SAFETY: each lane starts one of the vectors for which the caller vouches.
    unsafe {
        L::write_turned(
            context,
            step,
            step.lanes as usize,
            second,
            #[inline(always)]
            |lane| {
                let [top, bottom] = values(lane);
                top.store(first.add(lane));
                bottom
            },
        );
    }
}
