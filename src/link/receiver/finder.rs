//! The first stage: where the frames are.
//!
//! While each marker follows the frame before it, this stage does not ask whether frames decode, so
//! other threads can still be working on them. Only at a missing marker does it wait to be told.

use super::window::Window;
use crate::{
    link::{
        LinkFormat,
        carrier::{Fit, Tracker},
        wire::{
            Header, LONGEST_MARKER, LONGEST_PREAMBLE, Link, Marker, MarkerSearch, PreambleSearch,
        },
    },
    modulation::Modulation,
};

/// A search takes at least and at most about so many new places at a time.
const LEAST_STEP: u64 = 16;
const MOST_STEP: usize = 4096;
/// A frame that lost its last symbols may still decode. So a marker that is not in its place is
/// looked for from one part in this many of a frame earlier.
const LOOK_BACK: u64 = 16;

/// The evidence that a marker needs right after a frame. Only that one place can pass by chance.
const EXPECTED: f32 = 12.0;
/// In format 1, not even data passes for a marker with this evidence.
const CLEAR: f32 = 36.0;
/// In format 2, the evidence that a search asks of a marker. The header must then agree.
const CANDIDATE: f32 = 20.0;
/// One of all the headers has this evidence by chance at about one marker in 10,000.
const HEADER: f32 = 17.0;
/// A header that names no mode of ours has nothing else to confirm it.
const FOREIGN_HEADER: f32 = 26.0;

/// A frame that may be there.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub place: u64,
    /// Its place in the link's modes.
    pub mode: usize,
    pub start: Start,
}

#[derive(Clone, Copy)]
pub(super) enum Start {
    /// Format 1, with the angle of the markers before it. A marker that is not clear may be chance.
    Marker { fit: Fit, earlier: Tracker, is_clear: bool, follows_marker: bool },
    /// Format 1, after a verified frame. This one may have lost only its marker.
    NoMarker,
    /// Format 2.
    Header(Header),
}

pub(super) enum Step {
    /// It needs more symbols, and has a use for those up to this place.
    Wants(u64),
    /// All of this frame's symbols have come.
    Frame(Sighting),
    /// A frame at this place, with a preamble of so many symbols, is in a mode that the link lacks.
    Foreign { place: u64, symbols: usize },
    /// No marker follows the latest frame. It needs a call of [`Finder::resume`].
    Missed,
}

#[derive(Clone, Copy)]
enum State {
    Searching,
    /// It waits for the rest of a frame.
    Found(Sighting),
    /// This frame ends at the place.
    After(Sighting),
}

pub(super) struct Finder {
    place: u64,
    state: State,
    search: Search,
    /// In format 1, the angle that the markers show.
    tracker: Tracker,
}

enum Search {
    Markers(MarkerSearch),
    Preambles(PreambleSearch),
}

/// What is at a place.
enum Seen {
    Nothing,
    Frame(usize, Start),
    /// With the symbols of its preamble.
    Foreign(usize),
    /// It takes so many symbols from there to tell.
    Unknown(usize),
}

impl Finder {
    pub fn new(link: &Link) -> Self {
        let search = match link.format {
            LinkFormat::V1 => Search::Markers(MarkerSearch::new(&link.marker)),
            LinkFormat::V2 => Search::Preambles(PreambleSearch::new()),
        };
        let tracker = Tracker::new(link.modes[0].modulation());
        Self { place: 0, state: State::Searching, search, tracker }
    }

    /// The most symbols that it needs at once.
    pub fn most_symbols(link: &Link) -> usize {
        let frame = link.most_symbols();
        frame
            + frame / LOOK_BACK as usize
            + link.marker.symbols.len()
            + LONGEST_PREAMBLE
            + MOST_STEP
    }

    /// How far it has searched, unless it is following frames.
    pub fn searched(&self) -> Option<u64> {
        matches!(self.state, State::Searching).then_some(self.place)
    }

    /// The first place that it may come back to.
    pub fn oldest(&self, link: &Link) -> u64 {
        match self.state {
            State::Searching => self.place,
            State::Found(frame) | State::After(frame) => match frame.start {
                Start::NoMarker => frame.place - look_back(link, &frame),
                _ => frame.place,
            },
        }
    }

    /// Searches from `place` on.
    pub fn restart(&mut self, place: u64) {
        (self.place, self.state) = (place, State::Searching);
    }

    /// Goes on after [`Step::Missed`], knowing whether the latest frame was verified, and whether
    /// its transmission goes on.
    pub fn resume(&mut self, link: &Link, is_verified: bool, goes_on: bool) {
        let State::After(frame) = self.state else { return };
        if is_verified && goes_on && link.format == LinkFormat::V1 {
            self.state =
                State::Found(Sighting { place: self.place, start: Start::NoMarker, ..frame });
        } else if is_verified {
            self.restart(self.place - look_back(link, &frame));
        } else {
            // The marker may have been false, or symbols may have slipped.
            self.restart(self.oldest(link) + 1);
        }
    }

    pub fn step(&mut self, link: &Link, window: &Window) -> Step {
        loop {
            let seen = match self.state {
                State::Found(frame) => {
                    let end = frame.place + link.layouts[frame.mode].frame_symbols as u64;
                    if window.end() < end {
                        return Step::Wants(end);
                    }
                    (self.place, self.state) = (end, State::After(frame));
                    return Step::Frame(frame);
                }
                State::After(frame) => {
                    self.look(link, window, !matches!(frame.start, Start::NoMarker))
                }
                State::Searching => {
                    if !self.search(link, window) {
                        return Step::Wants(self.place + (marker_symbols(link) + MOST_STEP) as u64);
                    }
                    self.look(link, window, false)
                }
            };
            match (seen, self.state) {
                (Seen::Unknown(symbols), _) => return Step::Wants(self.place + symbols as u64),
                (Seen::Frame(mode, start), _) => {
                    self.state = State::Found(Sighting { place: self.place, mode, start });
                }
                (_, State::After(_)) => return Step::Missed,
                (Seen::Foreign(symbols), _) => {
                    self.place += 1;
                    return Step::Foreign { place: self.place - 1, symbols };
                }
                (Seen::Nothing, _) => self.place += 1,
            }
        }
    }

    /// Moves on to where a marker may be, and returns whether there is such a place.
    fn search(&mut self, link: &Link, window: &Window) -> bool {
        let rest = window.from(self.place);
        let places = (rest.len() as u64 + 1).saturating_sub(marker_symbols(link) as u64);
        if places < LEAST_STEP {
            return false;
        }
        let found = match &mut self.search {
            Search::Markers(search) => search.find(&link.marker, rest),
            Search::Preambles(search) => search.find(rest, &mut |place| {
                !matches!(read(link, &rest[place..], CANDIDATE), Seen::Nothing)
            }),
        };
        self.place += found.map_or(places, |place| place as u64);
        found.is_some()
    }

    fn look(&mut self, link: &Link, window: &Window, follows_marker: bool) -> Seen {
        let rest = window.from(self.place);
        if rest.len() < marker_symbols(link) {
            return Seen::Unknown(marker_symbols(link));
        }
        if link.format == LinkFormat::V2 {
            return read(link, rest, if follows_marker { EXPECTED } else { CANDIDATE });
        }
        let (fit, earlier) = (link.marker.fit(rest), self.tracker);
        if fit.evidence() < if follows_marker { EXPECTED } else { Marker::CANDIDATE } {
            return Seen::Nothing;
        }
        let fit = fit.with_twist(&link.marker.symbols, rest);
        if fit.evidence() >= Marker::CANDIDATE {
            self.tracker.follow(&fit);
        }
        Seen::Frame(
            0,
            Start::Marker { fit, earlier, is_clear: fit.evidence() > CLEAR, follows_marker },
        )
    }
}

/// The symbols that it takes to see a marker.
fn marker_symbols(link: &Link) -> usize {
    match link.format {
        LinkFormat::V1 => link.marker.symbols.len(),
        LinkFormat::V2 => LONGEST_MARKER,
    }
}

fn look_back(link: &Link, frame: &Sighting) -> u64 {
    link.layouts[frame.mode].frame_symbols as u64 / LOOK_BACK
}

/// Reads a preamble of format 2, if its marker has at least this evidence.
fn read(link: &Link, received: &[[f32; 2]], least: f32) -> Seen {
    let marker = link.preambles.fit(received);
    if marker.evidence < least {
        return Seen::Nothing;
    }
    if received.len() < marker.preamble_symbols() {
        return Seen::Unknown(marker.preamble_symbols());
    }

    let is_real = |number| Some(link.modes[link.find(number)?].modulation() == Modulation::Bpsk);
    let header = link.preambles.read(&marker, received, is_real);
    // A part of a marker can pass for one of another length that ends at the same header.
    let fits = |mode: usize| link.layouts[mode].preamble_symbols == marker.preamble_symbols();
    match link.find(header.mode_number) {
        Some(mode) if header.evidence > HEADER && fits(mode) => {
            Seen::Frame(mode, Start::Header(header))
        }
        None if header.evidence > FOREIGN_HEADER => Seen::Foreign(marker.preamble_symbols()),
        _ => Seen::Nothing,
    }
}
