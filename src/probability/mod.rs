//! Distributions of counts, and the thinning and convolution that pipelines are made of.
//!
//! Every operation adds positive terms, so nothing cancels, and geometric tails stay in closed form.

mod batches;
mod count;
mod distribution;
mod level;
mod lumpy_sweep;
mod queue;
mod survival;
mod sweep;
mod terms;

pub(crate) use batches::{Batches, Flow};
pub(crate) use count::Count;
pub(crate) use distribution::Distribution;
pub(crate) use level::{Column, Layout, Level};
pub(crate) use lumpy_sweep::LumpySweep;
pub(crate) use queue::{Queue, QueueShare};
pub(crate) use survival::{LONG_STRETCH, Survival, with_tolerance};
pub(crate) use sweep::{Child, Descent, Sweep};

/// Probabilities below this are dropped: they cannot change a sum near 1.
pub(crate) const NEGLIGIBLE: f64 = 1e-17;
