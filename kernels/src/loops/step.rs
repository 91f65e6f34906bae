//! A step: one update of the units of one node. The engine runs nothing but lists of steps.

/// What a step computes for each unit. `a` and `b` are the node's `L` in its first and its second
/// half, `x` and `y` are the `R` of those halves, `f` is the box-plus, and `a ^ x` is `a` with its
/// sign changed where `x` is negative. [`Update::formula`] has the formulas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Update {
    // These give the `L` of the first half.
    #[default]
    First,
    BoxPlus,
    BoxPlusOfSum,
    /// `y` is from the block's last soft visit, and counts as zero if there has been none.
    BoxPlusOfCarried,

    // These give the `L` of the second half.
    Second,
    Sum,
    FlippedSum,
    ParitySum,

    // These give both halves of the node's `R`.
    Pass,
    Repeat,
    Xor,
    Exchange,
    /// Like each `Lone` update, it is for a second half that knows nothing.
    LoneExchange,
    FlippedExchange,
    Merge,
    LoneMerge,
    FreshMerge,

    /// Rotates rows that were written without their turns, or back.
    Turn,
    TurnBack,

    // These decide rows, and tally their doubt.
    Decide,
    DecideHard,
    DecideSum,
    /// It takes the `R` in place of `b`, and tallies only the sums that are zero.
    DecideCodeword,
    Leaf,
    HardLeaf,
}

impl Update {
    pub fn formula(self) -> &'static str {
        match self {
            Self::First => "first half = a",
            Self::BoxPlus => "first half = f(a, b)",
            Self::BoxPlusOfSum | Self::BoxPlusOfCarried => "first half = f(a, b + y)",
            Self::Second => "second half = b",
            Self::Sum => "second half = a + b",
            Self::FlippedSum => "second half = (a ^ x) + b",
            Self::ParitySum => "p = f(a, x), second half = p + b",
            Self::Pass => "R = x, y",
            Self::Repeat => "R = y, y",
            Self::Xor => "R = x ^ y, y",
            Self::Exchange => "R = b + y, a + y",
            Self::LoneExchange => "R = b, a",
            Self::FlippedExchange => "R = (b + y) ^ x, (a ^ x) + y",
            Self::Merge => "R = f(x, b + y), p + y",
            Self::LoneMerge => "R = f(x, b), p",
            Self::FreshMerge => "R = f(x, b + y), f(a, x) + y",
            Self::Turn => "rotate b",
            Self::TurnBack => "rotate the second half of R back",
            Self::Decide => "decide",
            Self::DecideHard => "decide for good",
            Self::DecideSum => "decide a + b",
            Self::DecideCodeword => "decide L + R",
            Self::Leaf => "visit in registers",
            Self::HardLeaf => "decide for good in registers",
        }
    }
}

/// Its rows are given by their places, in bytes from the start of memory.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step {
    pub update: Update,
    /// For a leaf, a bit for each frozen row, the first lowest.
    pub frozen: u8,
    /// Of each row that it takes, times the rows. It is never zero.
    pub lanes: u32,
    /// `a` and `b`.
    pub left: [u32; 2],
    /// `x` and `y`.
    pub right: [u32; 2],
    /// `p`, or the `R` that a leaf carries from one visit to the next.
    pub kept: u32,
    /// The halves of the result. An `L` with no turns goes to the first as a whole. A decision has
    /// the place of its bits, and that of its `R`.
    pub out: [u32; 2],
    /// Where those of the result's second half start in the table, or [`NO_TURNS`].
    pub turns: u32,
}

pub(crate) const NO_TURNS: u32 = u32::MAX;

impl Step {
    /// The same update for `lanes` lanes, from `bytes` further on. The turns stay.
    pub fn part(&self, bytes: u32, lanes: u32) -> Self {
        let further = |[first, second]: [u32; 2]| [first + bytes, second + bytes];
        let (left, right, out) = (further(self.left), further(self.right), further(self.out));
        Self { lanes, left, right, kept: self.kept + bytes, out, ..*self }
    }

    /// Whether [`Self::part`] can cut it.
    pub fn is_lane_by_lane(&self) -> bool {
        (self.update as u8) < Update::Turn as u8
    }
}

/// What steps work on.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub memory: *mut u8,
    pub turns: *const u8,
    pub bits: *mut u8,
    /// The lanes of one frame's row.
    pub lifting: usize,
    /// Whether the block has had no soft visit.
    pub is_fresh: bool,
    /// For a layout of several frames, a mask of the lanes that have had one.
    pub carried_lanes: *const u8,
    /// Where such a layout adds up the doubt of each lane.
    pub lane_doubts: *mut u16,
}

impl Context {
    #[inline(always)]
    pub fn rows<T>(&self, place: u32) -> *mut T {
        self.memory.wrapping_add(place as usize).cast()
    }

    #[inline(always)]
    pub fn turns(&self, step: &Step) -> *const u8 {
        self.turns.wrapping_add(step.turns as usize)
    }
}
