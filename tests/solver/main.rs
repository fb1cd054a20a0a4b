//! The solver, through the public library alone.

mod brute_force;
mod cases;
mod invariance;
mod large;
mod plain;
mod random;
mod refusals;
mod support;
mod tables;
