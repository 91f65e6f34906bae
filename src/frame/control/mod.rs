//! What the decoder does next with a frame. The controller touches neither an engine nor a clock.

mod budget;
mod controller;
mod guide;
mod itinerary;
mod limit;
mod pace;
mod retries;

pub(super) use controller::{Action, Controller, Seen};
pub(super) use guide::{Guide, share_below};
pub(super) use limit::evidence_at_the_limit;
pub(crate) use pace::Pace;
pub(super) use retries::{Attempt, LEAST_BUDGET_FOR_FINE, PACED_FINE_WEIGHT};
