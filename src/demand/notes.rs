//! What a planner should know about the fits of a system.

use super::{Given, is_resupplied_at_once, mean_and_variance};
use crate::model::{Fit, History, StockPoint, System};

/// Below this many periods, a fit is more doubt than evidence.
const FEW_PERIODS: usize = 12;
/// A given Poisson rate is doubted from this ratio on.
const LUMPY: f64 = 1.5;

/// One remark, on these rows.
#[derive(Debug)]
pub(crate) struct Note {
    pub(crate) field: &'static str,
    pub(crate) text: &'static str,
    pub(crate) rows: Vec<usize>,
}

struct Row<'a> {
    point: &'a StockPoint,
    history: &'a History,
    fit: Fit,
    given: Given,
    supplies_others: bool,
}

type Remark = (&'static str, fn(&Row) -> bool, &'static str);

const REMARKS: [Remark; 10] = [
    (
        "variance_to_mean",
        |row| row.point.lumpiness() > 1.0 && is_lumpy(row.history),
        "the history shows lumpy demand, and the figures allow for it",
    ),
    (
        "variance_to_mean",
        |row| row.given.ratio && row.point.lumpiness() == 1.0 && is_lumpy(row.history),
        "the plan takes demand to be Poisson, as it was given, but the history shows lumpy demand, \
         so it will fill fewer units than it promises; leave out the given rate to have the history fitted",
    ),
    ("history", |row| row.given.rate, "a failure rate is given, so the history is not used for it"),
    (
        "history",
        |row| {
            !row.given.rate
                && row.history.failures == 0
                && row.history.quantities.iter().all(|&units| units == 0)
        },
        "no demand has been seen yet, so the fit gives a small rate that is very uncertain",
    ),
    (
        "history",
        |row| !row.given.rate && row.history.is_count(),
        "a count of failures shows nothing of batches or drift; its rate is the count, plus a half, over the exposure",
    ),
    (
        "history",
        |row| !row.given.rate && (1..FEW_PERIODS).contains(&row.history.quantities.len()),
        "the history has under 12 periods, so the fitted rate is uncertain, and a plan holds more \
         than its mean alone would ask for",
    ),
    (
        "failure_rate",
        |row| !row.given.rate && row.fit.shifted,
        "demand has moved to another level beyond chance, so recent periods count more and the rate \
         is less certain; a trend is not carried forward",
    ),
    (
        "failure_rate",
        |row| !row.given.rate && !row.fit.shifted && row.fit.half_life > 0.0,
        "demand drifts over the history, so recent periods count more; a trend is not carried forward",
    ),
    (
        "variance_to_mean",
        |row| !row.given.ratio && !row.history.is_count() && is_resupplied_at_once(row.point),
        "with no lead time, demand is taken to come one unit at a time, so one spare fills it all; \
         give the true lead time if there is one",
    ),
    (
        "history",
        |row| row.supplies_others && row.history.quantities.iter().any(|&units| units > 0),
        "a supplier's history is taken as its own failures, on top of its sites' orders; it must \
         not hold the units that it sent to them",
    ),
];

pub(crate) fn notes(system: &System) -> Vec<Note> {
    let mut notes = REMARKS.map(|(field, _, text)| Note { field, text, rows: Vec::new() });
    for (index, point) in system.points().iter().enumerate() {
        let Some(history @ History { fit: Some(fit), .. }) = point.history.as_deref() else {
            continue;
        };
        let supplies_others = !system.children(index).is_empty();
        let row = Row { point, history, fit: *fit, given: Given::at(point), supplies_others };
        for (note, (_, applies, _)) in notes.iter_mut().zip(REMARKS) {
            note.rows.extend(applies(&row).then_some(index));
        }
    }
    notes.into_iter().filter(|note| !note.rows.is_empty()).collect()
}

/// Fisher's index of dispersion, three standard errors above a Poisson count's, and large enough to matter.
fn is_lumpy(history: &History) -> bool {
    let freedom = history.quantities.len().saturating_sub(1) as f64;
    let (mean, variance) = mean_and_variance(&history.quantities);
    freedom > 0.0 && variance > mean * LUMPY.max(1.0 + 3.0 * (2.0 / freedom).sqrt())
}
