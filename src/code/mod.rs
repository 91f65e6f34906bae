//! What a code is: its graph, its framing, its routes, its file, and the catalog.

mod catalog;
mod file;
mod framing;
mod graph;
mod lenient;
mod parts;
mod routes;

pub(crate) use framing::{CRC_BYTES, Framing};
pub(crate) use graph::{Graph, Role, Unit};
pub use parts::CodeParts;
pub(crate) use routes::{Action, BlockTree, Leg, Route, Routes};

use crate::{
    error::{Error, check_length},
    limits,
    named::debug_by,
};
use std::{ops::Range, sync::Arc};

/// A QC polar code with its framing. It is immutable, and cheap to clone.
///
/// A *modem* code carries whole payload bytes with a CRC and an outer code. The payload of a
/// *bare* code is its K message bits.
#[derive(Clone, PartialEq, Eq)]
pub struct Code(Arc<Definition>);

debug_by!(Code: name, payload_bits, transmitted_bits, stages, lifting);

/// The content of a code file. [`Code::new`] checks it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Definition {
    pub name: Option<String>,
    /// The command that made it.
    pub design: Option<String>,
    pub graph: Graph,
    pub systematic: bool,
    /// The first bits of the codeword, which are not sent.
    pub punctured: usize,
    /// The last bits of the codeword, which are always zero and not sent.
    pub shortened: usize,
    pub framing: Option<Framing>,
    /// Whether the message is scrambled before it is encoded.
    pub scrambled: bool,
    /// Whether the transmitted bits are interleaved.
    pub interleaved: bool,
    /// The budget of iterations that a decoder has by default.
    pub iterations: Option<usize>,
    pub routes: Option<Routes>,
}

impl Definition {
    /// Refuses a name or a design that a terminal, a table or a plot could not show as it is.
    pub fn check_text(field: &str, text: Option<&str>) -> Result<(), Error> {
        if text.is_some_and(|text| text.len() > 5000 || text.contains(char::is_control)) {
            return Err(Error::code(field, "must be one line of at most 5000 bytes"));
        }
        Ok(())
    }

    pub fn bare(graph: Graph) -> Self {
        Self {
            name: None,
            design: None,
            graph,
            systematic: false,
            punctured: 0,
            shortened: 0,
            framing: None,
            scrambled: false,
            interleaved: false,
            iterations: None,
            routes: None,
        }
    }
}

impl Code {
    pub(crate) fn new(definition: Definition) -> Result<Self, Error> {
        let Definition { graph, punctured, shortened, framing, .. } = &definition;
        Definition::check_text("name", definition.name.as_deref())?;
        Definition::check_text("design", definition.design.as_deref())?;
        graph.check()?;
        let spare = graph.codeword_bits() - graph.message_bits();
        if punctured.saturating_add(*shortened) > spare {
            let field = if *shortened > spare { "shortened" } else { "punctured" };
            let reason = format!("`punctured` and `shortened` add up to more than N - K = {spare}");
            return Err(Error::code(field, reason));
        }
        if *shortened > 0 {
            let zero_rows = graph.analyze().always_zero.into_iter().rev().take_while(|&zero| zero);
            let zero_bits = zero_rows.count() * graph.lifting;
            if *shortened > zero_bits {
                let reason = format!("the frozen rows make only the last {zero_bits} bits zero");
                return Err(Error::code("shortened", reason));
            }
        }
        if let Some(framing) = framing {
            framing.check(graph.message_bits())?;
        } else if definition.scrambled {
            return Err(Error::code("scrambled", "needs `payload_bytes` and `crc`"));
        }
        if definition.iterations.is_some_and(|count| !(1..=limits::ITERATIONS).contains(&count)) {
            let reason = format!("must be from 1 to {}", limits::ITERATIONS);
            return Err(Error::code("iterations", reason));
        }
        if let Some(routes) = &definition.routes {
            routes.check(graph)?;
        }
        Ok(Self(Arc::new(definition)))
    }

    /// The catalog's code of this name, such as `r12-64k-v2`.
    pub fn named(name: &str) -> Result<Self, Error> {
        let mut definition = catalog::definition(name)?;
        definition.name = Some(name.to_owned());
        Self::new(definition)
    }

    /// The names in the catalog, the `-v2` codes first. The codewords of a name never change.
    pub fn catalog() -> impl Iterator<Item = &'static str> {
        catalog::names()
    }

    /// Reads the content of a code file, in UTF-8 or UTF-16.
    pub fn from_toml(content: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::new(file::parse(content.as_ref())?)
    }

    /// The text of its code file.
    pub fn to_toml(&self) -> String {
        file::write(&self.0)
    }

    /// The name that the catalog or the file gives it.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// n: the code has 2^n rows.
    pub fn stages(&self) -> usize {
        self.graph().stages
    }

    /// Q: the bits in a row.
    pub fn lifting(&self) -> usize {
        self.graph().lifting
    }

    /// Whether a CRC lets the decoder verify a frame.
    pub fn has_crc(&self) -> bool {
        self.0.framing.is_some()
    }

    /// The user's bits in a frame.
    pub fn payload_bits(&self) -> usize {
        self.0.framing.map_or_else(|| self.graph().message_bits(), |frame| 8 * frame.payload_bytes)
    }

    /// The length of a packed payload.
    pub fn payload_bytes(&self) -> usize {
        self.payload_bits().div_ceil(8)
    }

    /// The bits that are sent for a frame, and so the LLRs that the decoder takes.
    pub fn transmitted_bits(&self) -> usize {
        self.transmitted().len()
    }

    /// The length of a packed codeword.
    pub fn transmitted_bytes(&self) -> usize {
        self.transmitted_bits().div_ceil(8)
    }

    /// Payload bits for each transmitted bit: the rate that Eb/N0 is counted with.
    pub fn rate(&self) -> f64 {
        self.payload_bits() as f64 / self.transmitted_bits() as f64
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.0
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.0.graph
    }

    /// Checks the lengths of the buffers of this many frames.
    pub(crate) fn check_batch(
        &self,
        frames: usize,
        llrs: usize,
        payload_bytes: usize,
    ) -> Result<(), Error> {
        check_length("LLR", frames.saturating_mul(self.transmitted_bits()), llrs)?;
        check_length("payload", frames.saturating_mul(self.payload_bytes()), payload_bytes)
    }

    /// Which of the N bits are sent.
    pub(crate) fn transmitted(&self) -> Range<usize> {
        self.0.punctured..self.graph().codeword_bits() - self.0.shortened
    }
}
