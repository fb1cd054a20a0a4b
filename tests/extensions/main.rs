//! The simulator, finite fleets and shop sizing, through the public library.

mod simulator;
mod systems;
