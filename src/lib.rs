//! Plans spares of repairable parts, exactly, with repair shops of finite capacity.

#[doc(hidden)]
pub mod cli;
pub mod model;
pub mod simulation;
pub mod solver;

mod api;
mod console;
mod jobs;
mod probability;
mod server;
mod store;
mod table;
