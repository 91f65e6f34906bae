//! The public face of the designer.

use super::{Construction, Objective, Outer, Progress, Request, Routing, Size};
use crate::{
    code::{Code, Definition},
    error::{Error, check_count},
    limits,
};

/// What [`Code::design`] is asked for. What is `None` is chosen to suit the rest.
///
/// The size needs `transmitted_bits`, or `stages` and `lifting`, or only `payload_bytes`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DesignOptions {
    /// The payload of a frame.
    pub payload_bytes: Option<usize>,
    /// In place of that, the rate of the polar code. The default is 1/2.
    pub rate: Option<f64>,
    /// Any length up to 2^22.
    pub transmitted_bits: Option<usize>,
    /// n: the code has 2^n rows.
    pub stages: Option<usize>,
    /// Q: the bits in a row.
    pub lifting: Option<usize>,
    /// Whether it is a bare code for research, with no outer code and no routes. By default it is
    /// a modem code of the same kind as the catalog's `-v2` codes.
    pub bare: bool,
    /// How many bit errors the outer code corrects.
    pub bch_errors: Option<usize>,
    /// The Eb/N0 that a modem code is designed for.
    pub ebn0_db: Option<f64>,
    /// Independent runs of the search. The default is 4.
    pub restarts: usize,
    /// Scales the length of each run, from 0.001 to 1000. The default is 1.
    pub effort: f64,
    /// The same seed gives the same code, on any CPU and at any thread count.
    pub seed: u64,
    /// The default is one for each core.
    pub threads: Option<usize>,
}

impl Default for DesignOptions {
    fn default() -> Self {
        let Request { restarts, effort, seed, .. } = Request::default();
        Self {
            payload_bytes: None,
            rate: None,
            transmitted_bits: None,
            stages: None,
            lifting: None,
            bare: false,
            bch_errors: None,
            ebn0_db: None,
            restarts,
            effort,
            seed,
            threads: None,
        }
    }
}

impl DesignOptions {
    fn check(&self) -> Result<(), Error> {
        check_count("restarts", self.restarts, limits::RESTARTS)?;
        check_count("threads", self.threads.unwrap_or(1), limits::THREADS)?;
        let ranges = [
            ("rate", self.rate, 1e-6..=1.0),
            ("ebn0_db", self.ebn0_db, -50.0..=50.0),
            ("effort", Some(self.effort), 1e-3..=1e3),
        ];
        for (option, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                let (least, most) = range.into_inner();
                return Err(Error::option(
                    option,
                    format!("must be from {least} to {most}, not {value}"),
                ));
            }
        }
        if self.rate.is_some() && self.payload_bytes.is_some() {
            return Err(Error::option("rate", "give it or `payload_bytes`, and not both"));
        }
        if self.bare && (self.payload_bytes.or(self.bch_errors).is_some() || self.ebn0_db.is_some())
        {
            return Err(Error::option(
                "bare",
                "takes no `payload_bytes`, `bch_errors` or `ebn0_db`",
            ));
        }
        Ok(())
    }

    fn request(&self) -> Request {
        let Self { transmitted_bits, stages, lifting, ebn0_db, restarts, effort, seed, .. } = *self;
        let payload_bits = self.payload_bytes.map(|bytes| bytes.saturating_mul(8));
        let is_routed = !self.bare && stages.is_none_or(|stages| stages >= 2);
        Request {
            size: payload_bits.map_or(Size::Rate(self.rate.unwrap_or(0.5)), Size::PayloadBits),
            outer: if self.bare { Outer::None } else { Outer::Modem(self.bch_errors) },
            construction: match is_routed {
                true => {
                    Construction::Routed(Routing { ebn0_db, block_positions: None, budget: None })
                }
                false => Construction::Search(Objective::Threshold),
            },
            transmitted_bits,
            stages,
            lifting,
            restarts,
            effort,
            seed,
            ..Request::default()
        }
    }

    /// The command that makes the same code.
    fn recipe(&self) -> String {
        fn flag(name: &str, value: Option<impl ToString>) -> String {
            value.map_or(String::new(), |value| format!(" --{name} {}", value.to_string()))
        }
        let flags = [
            if self.bare { String::new() } else { " --modem".into() },
            flag("payload-bytes", self.payload_bytes),
            flag("rate", self.rate),
            flag("transmitted-bits", self.transmitted_bits),
            flag("stages", self.stages),
            flag("lifting", self.lifting),
            flag("bch", self.bch_errors),
            flag("ebn0", self.ebn0_db),
            flag("restarts", Some(self.restarts)),
            flag("effort", Some(self.effort)),
            flag("seed", Some(self.seed)),
        ];
        format!("qcpolar design{}", flags.concat())
    }
}

impl Code {
    /// Searches for a code. That takes seconds for a short one, and minutes for 64k bits. With
    /// `&()` for `progress`, it is silent.
    pub fn design(options: &DesignOptions, progress: &dyn Progress) -> Result<Self, Error> {
        options.check()?;
        let threads = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0));
        let threads = threads.build().map_err(|error| Error::Thread(error.to_string()))?;
        let designed = threads.install(|| options.request().design(progress));
        if progress.is_cancelled() {
            return Err(Error::Cancelled);
        }
        let refusal = |error: anyhow::Error| {
            // The designer names the command's flags.
            let reason = error.to_string().replace("--", "").replace("-bits", "_bits");
            error.downcast().unwrap_or_else(|_| Error::option("design", reason))
        };
        Self::new(Definition { design: Some(options.recipe()), ..designed.map_err(refusal)? })
    }
}
