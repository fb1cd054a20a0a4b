//! Where a plan and today's stock stand against the frontier.

use super::format::{Style, round_money};
use crate::api::v1::{FrontierPoint, Totals};

/// What the curve is drawn in: availability where there is a fleet, and otherwise backorders.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Availability,
    Backorders,
}

impl Measure {
    pub(crate) fn of(frontier: &[FrontierPoint]) -> Self {
        match frontier.iter().all(|point| point.availability.is_some()) {
            true => Self::Availability,
            false => Self::Backorders,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Availability => "Availability",
            Self::Backorders => "Backorders",
        }
    }

    pub(crate) fn style(self) -> Style {
        match self {
            Self::Availability => Style::Share,
            Self::Backorders => Style::Mean,
        }
    }

    pub(crate) fn at(self, point: &FrontierPoint) -> f64 {
        match self {
            Self::Availability => point.availability(),
            Self::Backorders => point.backorders,
        }
    }

    /// Higher is better.
    fn merit(self, point: &FrontierPoint) -> f64 {
        if self == Self::Backorders { -self.at(point) } else { self.at(point) }
    }

    pub(crate) fn words(self, point: &FrontierPoint) -> String {
        format!("{} {}", self.style().show(self.at(point)), self.name().to_lowercase())
    }
}

/// A plan's place on the chart. Unset without prices.
pub(crate) fn place(totals: &Totals) -> Option<FrontierPoint> {
    let Totals { investment, backorders, availability, .. } = *totals;
    Some(FrontierPoint { investment: investment?, backorders, availability })
}

/// The efficient points that beat today's stock: for no more money, and at no worse service.
pub(crate) fn better(
    frontier: &[FrontierPoint],
    today: &FrontierPoint,
) -> [Option<FrontierPoint>; 2] {
    let measure = Measure::of(frontier);
    let beats = |point: &&FrontierPoint| {
        point.investment <= today.investment && measure.merit(point) >= measure.merit(today)
    };
    let most_service =
        frontier.iter().filter(beats).max_by(|a, b| measure.merit(a).total_cmp(&measure.merit(b)));
    [
        most_service.filter(|point| measure.merit(point) > measure.merit(today) + 1e-9).copied(),
        frontier.iter().find(beats).filter(|point| point.investment < today.investment).copied(),
    ]
}

pub(crate) fn against_today(frontier: &[FrontierPoint], today: &FrontierPoint) -> String {
    let (measure, [same_money, same_service]) = (Measure::of(frontier), better(frontier, today));
    let worth = round_money(today.investment);
    let sentences = [
        Some(format!("Today's stock is worth {worth} and gives {}.", measure.words(today))),
        same_money.map(|it| format!("The same money could give {}.", measure.words(&it))),
        same_service
            .map(|it| format!("The same service could cost {}.", round_money(it.investment))),
    ];
    sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// The stretch worth choosing from, which reaches every mark: it starts at an availability of a
/// half, and stops once a thousandth of the gain is left.
pub(crate) fn stretch<'a>(
    frontier: &'a [FrontierPoint],
    marks: &[FrontierPoint],
) -> &'a [FrontierPoint] {
    let (Some(first), Some(last)) = (frontier.first(), frontier.last()) else { return frontier };
    let measure = Measure::of(frontier);
    let (worst, best) = (measure.merit(first), measure.merit(last));
    let is_short = |point: &FrontierPoint| {
        best - measure.merit(point) > 1e-3 * (best - worst)
            || marks.iter().any(|mark| mark.investment > point.investment)
    };
    let is_worth_showing = |point: &FrontierPoint| {
        measure == Measure::Backorders
            || point.availability() >= 0.5 * last.availability()
            || marks.iter().any(|mark| mark.investment <= point.investment)
    };
    let end = frontier.iter().position(|point| !is_short(point)).unwrap_or(frontier.len() - 1);
    let start = frontier.iter().position(is_worth_showing).unwrap_or(0).saturating_sub(1);
    &frontier[start.min(end)..=end]
}

#[test]
fn today_is_set_against_the_points_that_beat_it() {
    let point =
        |investment, backorders| FrontierPoint { investment, backorders, availability: None };
    let frontier = [point(0.0, 9.0), point(10.0, 5.0), point(20.0, 2.0), point(40.0, 1.0)];
    assert_eq!(better(&frontier, &point(30.0, 6.0)), [Some(frontier[2]), Some(frontier[1])]);
    assert_eq!(better(&frontier, &frontier[2]), [None, None]);
}
