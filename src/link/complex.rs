//! Arithmetic on symbols.

use super::Symbol;

pub(super) const ZERO: Symbol = [0.0; 2];

pub(super) trait Complex {
    fn plus(self, other: Symbol) -> Symbol;
    fn scaled(self, factor: f32) -> Symbol;
    fn times(self, other: Symbol) -> Symbol;
    fn conjugate(self) -> Symbol;
    fn energy(self) -> f32;
    fn angle(self) -> f32;
    /// The same direction with a size of 1, and 1 for zero.
    fn unit(self) -> Symbol;
}

impl Complex for Symbol {
    #[inline(always)]
    fn plus(self, [i, q]: Symbol) -> Symbol {
        [self[0] + i, self[1] + q]
    }

    #[inline(always)]
    fn scaled(self, factor: f32) -> Symbol {
        [self[0] * factor, self[1] * factor]
    }

    #[inline(always)]
    fn times(self, [i, q]: Symbol) -> Symbol {
        [self[0] * i - self[1] * q, self[0] * q + self[1] * i]
    }

    #[inline(always)]
    fn conjugate(self) -> Symbol {
        [self[0], -self[1]]
    }

    #[inline(always)]
    fn energy(self) -> f32 {
        self[0] * self[0] + self[1] * self[1]
    }

    fn angle(self) -> f32 {
        libm::atan2f(self[1], self[0])
    }

    #[inline(always)]
    fn unit(self) -> Symbol {
        let energy = self.energy();
        if energy.is_normal() { self.scaled(energy.sqrt().recip()) } else { [1.0, 0.0] }
    }
}

pub(super) fn phasor(angle: f32) -> Symbol {
    let (sine, cosine) = libm::sincosf(angle);
    [cosine, sine]
}

/// The phasors of `first`, `first + step` and so on. They turn in f64, which does not drift.
pub(super) fn phasors(first: f32, step: f32) -> impl Iterator<Item = Symbol> {
    let ((mut q, mut i), (sine, cosine)) = (libm::sincos(first.into()), libm::sincos(step.into()));
    std::iter::repeat_with(move || {
        let now = [i as f32, q as f32];
        (i, q) = (i * cosine - q * sine, i * sine + q * cosine);
        now
    })
}
