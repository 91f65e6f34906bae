//! Tunes routes for time, on frames that the real decoder decodes.
//!
//! The analysis follows the mean frame and counts work. It knows nothing of hard visits, of the
//! frames that fall behind, or of what their wrong bits cost the outer code.

use super::edits::Splice;
use crate::{
    code::{Code, Routes},
    design::Progress,
    error::Error,
    frame::Rehearsal,
    limits,
    split_mix::SplitMix,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// The routes within this much of the first stay, because they decide which frames are lost.
const KEPT_DB: f64 = 0.29;
/// How far the frames of the last route reach.
const LAST_SPAN_DB: f64 = 0.5;

/// The frames that a route is tuned on, and the most bytes that they may take. With a few hundred,
/// a route learns its own frames and gains little on others.
const FRAMES: usize = 1024;
const FRAME_BYTES: usize = 64 << 20;
/// How often each is decoded on average, at an effort of 1.
const PASSES: f64 = 100.0;
/// A change is first tried on so many frames, and then on twice as many while it looks good.
const FIRST_FRAMES: usize = 4;
/// A listed visit is charged this much, so that those which are always skipped do not pile up.
const LISTED_NANOSECONDS: f64 = 10.0;

pub(in crate::design) struct Tuning<'a> {
    pub code: &'a Code,
    pub effort: f64,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

impl Tuning<'_> {
    /// Takes the code's routes, and gives them with the later ones tuned.
    pub fn run(&self, routes: &Routes) -> Result<Routes, Error> {
        let mut tuned = routes.clone();
        let kept_db = routes.list[0].ebn0_db() + KEPT_DB;
        let kept = routes.list.partition_point(|route| route.ebn0_db() < kept_db);
        self.progress.begin("tuning", routes.list.len() - kept);
        tuned.list.par_iter_mut().enumerate().skip(kept).try_for_each(|(index, route)| {
            route.blocks = self.tune(routes, index)?;
            self.progress.advance(1);
            Ok::<_, Error>(())
        })?;
        Ok(tuned)
    }

    fn tune(&self, routes: &Routes, index: usize) -> Result<Vec<u16>, Error> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        (0..index).for_each(|_| rng.long_jump());
        let (first, code) = (&routes.list[index].blocks, self.code);
        let mut trials = Trials { rehearsal: Rehearsal::new(code)?, code, index, decodings: 0 };
        let most = (FRAME_BYTES / code.transmitted_bits()).min(FRAMES);
        let count = most.min((2.0 * self.effort * most as f64) as usize);
        let frames = trials.frames(routes, count, rng.random());
        if frames.len() < 4 * FIRST_FRAMES {
            return Ok(first.clone());
        }
        let mut useful = first.clone();
        useful.sort_unstable();
        useful.dedup();

        let (mut route, mut times) = (first.clone(), trials.times(first, &frames));
        let decodings = (PASSES * self.effort * most as f64) as usize;
        while trials.decodings < decodings && !self.progress.is_cancelled() {
            let mut changed = route.clone();
            Splice::random(&route, &useful, &mut rng).apply(&mut changed);
            let is_legal = changed.len() <= limits::ROUTE_VISITS
                && useful.iter().all(|block| changed.contains(block));
            let start = rng.random_range(0..frames.len() as u32) as usize;
            if is_legal && let Some(better) = trials.race(&changed, &frames, &times, start) {
                (route, times) = (changed, better);
            }
        }
        // The search favours the frames that it has seen, so others have the last word.
        drop(frames);
        let frames = trials.frames(routes, count, rng.random());
        let mut total = |route| trials.times(route, &frames).iter().sum::<f64>();
        Ok(if total(&route) < total(first) { route } else { first.clone() })
    }
}

/// Decodes frames along the variants of one route.
struct Trials<'a> {
    rehearsal: Rehearsal,
    code: &'a Code,
    index: usize,
    decodings: usize,
}

impl Trials<'_> {
    /// Up to `count` frames for which the decoder takes this route.
    fn frames(&mut self, routes: &Routes, count: usize, seed: u64) -> Vec<Vec<i8>> {
        const LEVELS: usize = 8;
        const TRIES_FOR_A_FRAME: usize = 10;
        let (Self { rehearsal, index, .. }, mut generator) = (self, SplitMix::new(seed));
        let least = routes.list[*index].ebn0_db();
        let span = routes.list.get(*index + 1).map_or(LAST_SPAN_DB, |next| next.ebn0_db() - least);
        let draw = |number: usize| {
            let ebn0_db = least + span * (number % LEVELS) as f64 / LEVELS as f64;
            let frame = rehearsal.frame(ebn0_db, &mut generator);
            (rehearsal.route_of(&frame) == Some(*index)).then_some(frame)
        };
        (0..TRIES_FOR_A_FRAME * count).filter_map(draw).take(count).collect()
    }

    /// `route` is the one that the rehearsal has.
    fn time(&mut self, route: &[u16], frame: &[i8]) -> f64 {
        self.decodings += 1;
        self.rehearsal.decode(frame).nanoseconds(self.code)
            + LISTED_NANOSECONDS * route.len() as f64
    }

    fn times(&mut self, route: &[u16], frames: &[Vec<i8>]) -> Vec<f64> {
        self.rehearsal.replace_route(self.index, route);
        frames.iter().map(|frame| self.time(route, frame)).collect()
    }

    /// The times of `route` if they beat `rivals`, which are those of another. It takes the frames
    /// from `start` on, and gives up once it is behind by half a standard deviation.
    fn race(
        &mut self,
        route: &[u16],
        frames: &[Vec<i8>],
        rivals: &[f64],
        start: usize,
    ) -> Option<Vec<f64>> {
        self.rehearsal.replace_route(self.index, route);
        let (mut times, mut loss, mut squares) = (rivals.to_vec(), 0.0, 0.0);
        for (count, frame) in (1usize..).zip((start..frames.len()).chain(0..start)) {
            times[frame] = self.time(route, &frames[frame]);
            let more = times[frame] - rivals[frame];
            (loss, squares) = (loss + more, squares + more * more);
            let deviation = (squares - loss * loss / count as f64).max(0.0).sqrt();
            if count >= FIRST_FRAMES && count.is_power_of_two() && loss >= deviation / 2.0 {
                return None;
            }
        }
        (loss < 0.0).then_some(times)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Decoder, code::Definition};

    #[test]
    fn a_wasteful_route_becomes_shorter_and_still_decodes() {
        let catalog = Code::named("r12-16k-v2").unwrap();
        let with = |routes: &Routes| {
            Code::new(Definition { routes: Some(routes.clone()), ..catalog.definition().clone() })
        };
        let mut wasteful = catalog.definition().routes.clone().unwrap();
        wasteful.list = vec![wasteful.list[0].clone(); 2];
        wasteful.list[1].ebn0_millidb = 2000;
        let code = with(&wasteful).unwrap();
        let tuned = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let tuning = Tuning { code: &code, effort: 0.06, seed: 1, progress: &() };
            pool.install(|| tuning.run(&wasteful)).unwrap()
        };
        let routes = tuned(1);
        assert!(routes == tuned(2) && routes.list[0] == wasteful.list[0]);

        let work = |routes| {
            let mut decoder = Decoder::new(&with(routes).unwrap(), &Default::default()).unwrap();
            let (mut source, mut generator) = (Rehearsal::new(&code).unwrap(), SplitMix::new(9));
            let mut payload = vec![0; code.payload_bytes()];
            let mut decode = || decoder.decode(&source.frame(2.3, &mut generator), &mut payload);
            let reports = [(); 100].map(|()| decode().unwrap());
            assert!(reports.iter().all(|report| report.is_ok()));
            reports.iter().map(|report| report.box_plus).sum::<u64>()
        };
        let (before, after) = (work(&wasteful), work(&routes));
        assert!(10 * after < 9 * before, "from {before} to {after}");
    }
}
