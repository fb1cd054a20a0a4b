//! The solver, through the public library alone.

mod brute_force;
mod cases;
mod examples;
mod extremes;
mod invariance;
mod large;
mod overshoot;
mod plain;
mod proofs;
mod random;
mod refusals;
mod support;
mod tables;
