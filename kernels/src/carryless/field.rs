//! Vectors of elements of GF(2^m). A sum of products is reduced only once.
//!
//! Up to m = 16, a product fits the 32 bits of its factor, so one instruction multiplies both
//! elements of a word. In a *wide* field they are parted first.

use super::vectors::Elements;

/// The elements that are worked on together.
pub const LANES: usize = 8;

/// One element in each lane.
pub type Terms = [u32; LANES];

/// Multiplies in one field. Every factor must be an element of it.
#[derive(Clone, Copy, Debug)]
pub struct FieldMultiplier {
    /// Taken from a [`Carryless`](super::Carryless), so the CPU has their instructions.
    pub(super) kernels: FieldKernels,
    pub(super) modulus: Modulus,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FieldKernels {
    pub multiply: unsafe fn(&Modulus, u32, u32) -> u32,
    pub add_weighted: unsafe fn(&Modulus, &mut Terms, &[u32], &[Terms]),
    pub multiply_add: unsafe fn(&Modulus, &mut [Terms], &[Terms], &[Terms], u32),
    pub combine: unsafe fn(&Modulus, &mut [Terms], u32, &[Terms], u32),
}

impl FieldMultiplier {
    /// `a b`
    #[inline]
    pub fn multiply(&self, a: u32, b: u32) -> u32 {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.kernels.multiply)(&self.modulus, a, b) }
    }

    /// Adds each row times its weight to `sum`.
    #[inline]
    pub fn add_weighted(&self, sum: &mut Terms, weights: &[u32], rows: &[Terms]) {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.kernels.add_weighted)(&self.modulus, sum, weights, rows) }
    }

    /// `x = a b + c` in each lane, as far as the shortest goes.
    #[inline]
    pub fn multiply_add(&self, x: &mut [Terms], a: &[Terms], b: &[Terms], c: u32) {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.kernels.multiply_add)(&self.modulus, x, a, b, c) }
    }

    /// `x = a x + b y`
    #[inline]
    pub fn combine(&self, x: &mut [Terms], a: u32, y: &[Terms], b: u32) {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { (self.kernels.combine)(&self.modulus, x, a, y, b) }
    }
}

/// A polynomial with so few terms that shifts reduce by it sooner than products would.
#[derive(Clone, Copy, Debug)]
pub(super) struct Modulus {
    degree: u64,
    /// The powers between the first and the last, or thrice the only one.
    powers: [u64; 3],
    /// For the degree and each of `powers`, how far a product moves down into the quotient.
    drops: [u64; 4],
    /// The bits of the elements in a word.
    elements: u64,
}

impl Modulus {
    pub fn new(polynomial: u32) -> Option<Self> {
        let degree = u64::from(polynomial.checked_ilog2()?);
        let mut between = (1..degree).filter(|power| polynomial >> power & 1 == 1);
        let powers = match [(); 4].map(|()| between.next()) {
            [Some(only), None, ..] => [only; 3],
            [Some(first), Some(second), Some(third), None] => [first, second, third],
            _ => return None,
        };
        let drops = [degree, powers[0], powers[1], powers[2]].map(|power| 2 * degree - power);
        let mut modulus = Self { degree, powers, drops, elements: (1 << degree) - 1 };
        if !modulus.is_wide() {
            modulus.elements |= modulus.elements << 32;
        }
        (polynomial % 2 == 1 && 2 * powers[2] <= degree + 1).then_some(modulus)
    }

    pub fn is_wide(&self) -> bool {
        self.degree > 16
    }

    /// Barrett's reduction. The polynomial's other terms are so low that it is its own reciprocal.
    #[inline(always)]
    fn reduce<V: Elements, const WIDE: bool>(&self, products: V) -> V {
        let ([a, b, c, d], [first, second, third]) = (self.drops, self.powers);
        let mut quotient = products.right::<WIDE>(a).xor(products.right::<WIDE>(b));
        let mut rest = products;
        if second != first {
            quotient = quotient.xor(products.right::<WIDE>(c).xor(products.right::<WIDE>(d)));
            rest = rest.xor(quotient.left::<WIDE>(second).xor(quotient.left::<WIDE>(third)));
        }
        rest = rest.xor(quotient).xor(quotient.left::<WIDE>(first));
        // SAFETY: `products` proves the instructions.
        rest.and(unsafe { V::splat(self.elements) })
    }
}

/// A sum of products that is not reduced yet.
#[derive(Clone, Copy)]
struct Sum<V> {
    /// Of whole words, or of their lower elements.
    lower: [V; 2],
    /// Of their upper elements, where those are multiplied apart.
    upper: [V; 2],
}

impl<V: Elements> Sum<V> {
    /// # Safety
    /// The CPU has `V`.
    #[inline(always)]
    unsafe fn zero() -> Self {
        // SAFETY: the caller guarantees the instructions.
        let zero = [unsafe { V::splat(0) }; 2];
        Self { lower: zero, upper: zero }
    }

    #[inline(always)]
    fn add_scaled<const WIDE: bool>(&mut self, terms: V, factor: u32) {
        // SAFETY: `terms` proves the instructions.
        let factor = unsafe { V::splat(factor.into()) };
        if WIDE {
            self.add_parted(parted(terms), [factor; 2]);
        } else {
            add(&mut self.lower, terms.products(factor));
        }
    }

    #[inline(always)]
    fn add_parted(&mut self, a: [V; 2], b: [V; 2]) {
        add(&mut self.lower, a[0].products(b[0]));
        add(&mut self.upper, a[1].products(b[1]));
    }

    #[inline(always)]
    fn reduced<const WIDE: bool>(self, modulus: &Modulus) -> V {
        let (lower, upper) = (V::low_words(self.lower), V::low_words(self.upper));
        if WIDE {
            modulus.reduce::<V, WIDE>(lower).xor(modulus.reduce::<V, WIDE>(upper).left::<true>(32))
        } else {
            modulus.reduce::<V, WIDE>(lower)
        }
    }
}

#[inline(always)]
fn add<V: Elements>(sum: &mut [V; 2], products: [V; 2]) {
    *sum = [sum[0].xor(products[0]), sum[1].xor(products[1])];
}

/// The lower and the upper element of each word.
#[inline(always)]
fn parted<V: Elements>(terms: V) -> [V; 2] {
    [terms.left::<true>(32).right::<true>(32), terms.right::<true>(32)]
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn multiply<V: Elements>(modulus: &Modulus, a: u32, b: u32) -> u32 {
    // SAFETY: the caller guarantees the instructions.
    let [product, _] = unsafe { V::splat(a.into()).products(V::splat(b.into())) };
    let mut terms = [0; LANES];
    modulus.reduce::<V, true>(product).store(&mut terms);
    terms[0]
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn add_weighted<V: Elements, const WIDE: bool>(
    modulus: &Modulus,
    total: &mut Terms,
    weights: &[u32],
    rows: &[Terms],
) {
    for lane in (0..LANES).step_by(2 * V::WORDS) {
        // SAFETY: the caller guarantees the instructions.
        unsafe {
            let mut sum = Sum::zero();
            // A row that has just been made is first, so it is given the most time.
            for (&weight, row) in weights.iter().zip(rows).rev() {
                sum.add_scaled::<WIDE>(V::load(&row[lane..]), weight);
            }
            sum.reduced::<WIDE>(modulus).xor(V::load(&total[lane..])).store(&mut total[lane..]);
        }
    }
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn multiply_add<V: Elements, const WIDE: bool>(
    modulus: &Modulus,
    x: &mut [Terms],
    a: &[Terms],
    b: &[Terms],
    c: u32,
) {
    for (x, (a, b)) in x.iter_mut().zip(a.iter().zip(b)) {
        for lane in (0..LANES).step_by(2 * V::WORDS) {
            // SAFETY: the caller guarantees the instructions.
            unsafe {
                let (a, b) = (V::load(&a[lane..]), V::load(&b[lane..]));
                let products = if WIDE {
                    let mut sum = Sum::zero();
                    sum.add_parted(parted(a), parted(b));
                    sum.reduced::<WIDE>(modulus)
                } else {
                    // The products of a lower and an upper element fall between those that count.
                    modulus.reduce::<V, WIDE>(V::low_halves(a.products(b)))
                };
                products.xor(V::load(&[c; LANES])).store(&mut x[lane..]);
            }
        }
    }
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn combine<V: Elements, const WIDE: bool>(
    modulus: &Modulus,
    x: &mut [Terms],
    a: u32,
    y: &[Terms],
    b: u32,
) {
    for (x, y) in x.iter_mut().zip(y) {
        for lane in (0..LANES).step_by(2 * V::WORDS) {
            // SAFETY: the caller guarantees the instructions.
            unsafe {
                let mut sum = Sum::zero();
                sum.add_scaled::<WIDE>(V::load(&x[lane..]), a);
                sum.add_scaled::<WIDE>(V::load(&y[lane..]), b);
                sum.reduced::<WIDE>(modulus).store(&mut x[lane..]);
            }
        }
    }
}
