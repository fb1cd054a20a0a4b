//! Why a stock point holds what it does, in the terms of the job's goal.

use super::format::{count, round_money, significant};
use crate::api::v1::{Decider, GetCurvesResponse, Margin, PointPlan};

/// Value for money is quoted for this sum.
pub(crate) const SUM: f64 = 1000.0;

/// Whether a stock level is the cheapest only once other sites' costs are counted.
pub(crate) fn serves_others(point: &PointPlan) -> bool {
    point.decided_by() == Decider::Cost && point.cost_minimum_stock != Some(point.stock)
}

/// What set a stock level, and what the other considerations asked for.
pub(crate) fn reason(point: &PointPlan) -> String {
    let mut reason = match point.decided_by() {
        Decider::Unspecified => "",
        Decider::Cost if serves_others(point) => {
            "This gives the least total cost, counting what it saves at other sites."
        }
        Decider::Cost => "No other level costs less.",
        Decider::ReadyRate => "Any fewer would miss the floor on the ready rate.",
        Decider::FillRate => "Any fewer would miss the floor on the fill rate.",
        Decider::MinStock => "The minimum stock allows no fewer.",
        Decider::MaxStock => "The maximum stock allows no more.",
        Decider::NoRequirement => "No holding cost, floor or minimum asks for stock here.",
        Decider::Goal => "The goal weighed this against every other stock point.",
        Decider::Given => "This level was given, not chosen.",
    }
    .to_owned();
    if point.decided_by() == Decider::Goal {
        // One more spare removes a backorder whenever there is one: `P(z > s)`.
        let saved = significant(1.0 - point.ready_rate);
        reason += &format!(" One more spare would remove {saved} backorders here.");
    }
    let other = |stock: Option<u32>| stock.filter(|&stock| stock != point.stock).map(count);
    if let Some(stock) = other(point.cost_minimum_stock) {
        reason += &format!(" Cost alone would choose {stock}.");
    }
    if let Some(stock) = other(point.floor_stock) {
        reason += &format!(" The service floors alone need {stock}.");
    }
    reason
}

pub(crate) fn margin<'a>(curves: &'a GetCurvesResponse, point: &PointPlan) -> Option<&'a Margin> {
    curves.margins.iter().find(|it| it.site == point.site && it.unit_price > 0.0)
}

/// The reason in full: under a budget or target, what the last spare and the next buy for their
/// price, against the cut-off.
pub(crate) fn explain(curves: &GetCurvesResponse, point: &PointPlan) -> String {
    let Some(margin) = margin(curves, point) else { return reason(point) };
    let rate = |saved: f64| significant(SUM * saved / margin.unit_price);
    let set_by = (point.decided_by() != Decider::Goal).then(|| reason(point) + " ");
    let last =
        margin.last_saves.map(|saved| format!(" The last one held removes {}.", rate(saved)));
    let cut_off = curves.cut_off.map(|cut_off| {
        format!(
            " The cut-off, the best buy that the plan leaves, is {}.",
            significant(SUM * cut_off)
        )
    });
    format!(
        "{}One more, at {}, would remove {} of the fleet's backorders per {} spent.{}{}",
        set_by.unwrap_or_default(),
        round_money(margin.unit_price),
        rate(margin.next_saves),
        count(SUM as u32),
        last.unwrap_or_default(),
        cut_off.unwrap_or_default(),
    )
}
