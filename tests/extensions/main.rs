//! The simulator, finite fleets and shop sizing, through the public library.

mod coverage;
mod families;
mod finite_fleet;
mod finite_search;
mod linked;
mod lumpy;
mod markov;
mod simulator;
mod sizing;
mod supply;
#[path = "../solver/support.rs"]
pub mod support;
mod systems;
#[path = "../solver/tables.rs"]
pub mod tables;
mod timeline;
