//! The solver, through the public library alone.

mod cases;
mod support;
mod tables;
