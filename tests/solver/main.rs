//! The solver, through the public library alone.

mod availability;
mod brute_force;
mod cases;
mod chains;
mod examples;
mod extremes;
mod fast_movers;
mod from_stock;
mod invariance;
mod large;
mod layers;
mod lumpy;
mod overshoot;
mod plain;
mod proofs;
mod random;
mod refusals;
mod support;
mod tables;
mod targets;
