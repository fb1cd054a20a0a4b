//! The report's formats, and those that need markup.

use maud::{Markup, html};
use prost_types::Timestamp;

pub(super) use crate::report::format::*;

pub(super) fn time(time: Option<Timestamp>) -> Markup {
    let instant = time.and_then(|time| jiff::Timestamp::new(time.seconds, time.nanos).ok());
    html! {
        @if let Some(instant) = instant {
            time datetime=(instant.strftime("%FT%T%.3fZ")) { (instant.strftime("%F %T UTC")) }
        }
    }
}
