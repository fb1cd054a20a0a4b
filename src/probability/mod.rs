//! Distributions of counts, and the thinning and convolution that pipelines are made of.
//!
//! Every operation adds positive terms, so nothing cancels, and geometric tails stay in closed form.

mod count;
mod distribution;
mod queue;
mod survival;
mod sweep;
mod terms;

pub(crate) use count::Count;
pub(crate) use distribution::Distribution;
pub(crate) use queue::{Queue, QueueShare};
pub(crate) use survival::{Survival, with_tolerance};
pub(crate) use sweep::{Column, Level, Sweep};

/// Probabilities below this are dropped: they cannot change a sum near 1.
pub(crate) const NEGLIGIBLE: f64 = 1e-17;
