//! The solver, through the public library alone.

mod brute_force;
mod cases;
mod plain;
mod random;
mod support;
mod tables;
