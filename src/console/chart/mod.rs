//! Charts as inline SVG.
//!
//! Positions are percentages, so a chart fills any width while its text keeps its size.

mod bars;
mod plot;
mod scale;

pub(super) use bars::{meter, pipeline_bar, pipeline_key, pipeline_total};
pub(super) use plot::{Mark, Plot, Series};

pub(super) use crate::report::format::Style;

/// A share of a chart's width or height, as an SVG length.
fn length(share: f64) -> String {
    let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
    format!("{:.2}%", share * 100.0)
}
