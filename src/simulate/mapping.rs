//! A constellation as a setting of a simulation.

use crate::{
    error::Error,
    modulation::{Constellation, Modulation},
};

/// It is stored as the name of a modulation, or as a list of points.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "cli", serde(try_from = "Stored", into = "Stored"))]
pub(crate) struct Mapping(pub Constellation);

#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "cli", serde(untagged, expecting = "a known modulation, or a list of points"))]
enum Stored {
    Named(Modulation),
    Table(Vec<[f32; 2]>),
}

impl Mapping {
    /// Es/N0 minus Eb/N0, in dB.
    pub fn offset_db(&self, rate: f64) -> f64 {
        10.0 * (rate * self.0.bits_per_symbol() as f64).log10()
    }
}

impl From<Modulation> for Mapping {
    fn from(modulation: Modulation) -> Self {
        Self(Constellation::new(modulation))
    }
}

impl TryFrom<Stored> for Mapping {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        match stored {
            Stored::Named(modulation) => Ok(modulation.into()),
            Stored::Table(points) => Constellation::from_points(&points).map(Self),
        }
    }
}

impl From<Mapping> for Stored {
    fn from(Mapping(constellation): Mapping) -> Self {
        let table = || Self::Table(constellation.points().to_vec());
        constellation.modulation().map_or_else(table, Self::Named)
    }
}
