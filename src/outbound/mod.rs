//! The calls that a server makes to others: webhooks, and the export of traces.

mod hosts;
mod post;
pub(crate) mod traces;
pub(crate) mod webhooks;

pub(crate) use hosts::{Address, Hosts};
