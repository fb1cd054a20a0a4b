//! Horizontal bars, small enough for a table's cell.

use maud::{Markup, html};

use super::length;
use crate::api::v1::Pipeline;
use crate::console::format;

/// A share of a whole, with its figure beside it.
pub(in crate::console) fn meter(share: f64) -> Markup {
    html! {
        span.meter {
            svg.bar aria-hidden="true" { rect.first width=(length(share)) height="100%" {} }
            span { (format::percent(share)) }
        }
    }
}

/// Each part's name, ink and mean units.
fn parts(pipeline: &Pipeline) -> [(&'static str, &'static str, f64); 3] {
    [
        ("Own shop", "first", pipeline.shop),
        ("Owed by supplier", "second", pipeline.supplier),
        ("In transit", "third", pipeline.transit),
    ]
}

pub(in crate::console) fn pipeline_total(pipeline: &Pipeline) -> f64 {
    pipeline.shop + pipeline.supplier + pipeline.transit
}

/// Where a stock point's missing units are, as shares of their total.
pub(in crate::console) fn pipeline_bar(pipeline: &Pipeline) -> Markup {
    let parts = parts(pipeline);
    let total = pipeline_total(pipeline);
    let starts = [0.0, pipeline.shop, pipeline.shop + pipeline.supplier];
    let words = parts.map(|(name, _, units)| format!("{name} {}", format::mean(units))).join(", ");
    html! {
        svg.bar role="img" {
            title { (words) }
            @for ((_, ink, units), start) in parts.into_iter().zip(starts) {
                @if units > 0.0 {
                    rect.(ink) x=(length(start / total)) width=(length(units / total))
                        height="100%" {}
                }
            }
        }
    }
}

/// The inks of the pipeline's parts, with their figures if there is one pipeline to explain.
pub(in crate::console) fn pipeline_key(pipeline: Option<&Pipeline>) -> Markup {
    html! {
        ul.keys {
            @for (name, ink, units) in parts(pipeline.unwrap_or(&Pipeline::default())) {
                li {
                    span.key.(ink) { (name) }
                    @if pipeline.is_some() { span { (format::mean(units)) } }
                }
            }
        }
    }
}
