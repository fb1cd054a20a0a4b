//! The real binary, as a user runs it.

mod advice;
mod bad_input;
mod cases;
mod decision;
mod demand;
mod field;
mod history;
mod inputs;
#[cfg(unix)]
mod open;
mod outputs;
mod own_tables;
#[cfg(unix)]
mod remote;
#[path = "../support/mod.rs"]
mod support;
mod targets;
mod timeline;
