//! Each goal, composed from the parts below it.

mod answer;
pub(super) mod budget;
pub(super) mod evaluate;
pub(super) mod sweep;
pub(super) mod targets;
