//! Figures, times and names of things, as people read them.

pub(in crate::cli) use crate::report::format::*;
pub(in crate::cli) use crate::report::words::*;
