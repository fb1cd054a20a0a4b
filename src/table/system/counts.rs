//! Counts of failures, as the histories that the service fits.

use super::Sheets;
use super::points::Points;
use crate::api::v1;
use crate::table::columns::Column::{self, Exposure, ObservationTime, ObservedFailures};
use crate::table::findings::Findings;
use crate::table::text::plain;

/// By now an exposure has become the time in which the site sees that much use.
pub(super) fn attach(
    points: &Points,
    sheets: &Sheets<'_>,
    stock_points: &mut [v1::StockPoint],
    findings: &mut Findings,
) {
    let (mut untimed, mut uncounted, mut twice) = (Vec::new(), Vec::new(), Vec::new());
    let has_counts = points.has(ObservedFailures) || points.has(ObservationTime);
    for at in (0..points.fitted).filter(|_| has_counts) {
        let time = points.number(ObservationTime, at);
        let is_given = !points.get(Column::FailureRate, at).is_blank();
        match (points.number(ObservedFailures, at), time) {
            // Nothing operates at a depot, or at a site with no use.
            (None | Some(0.0), _) if points.supplies(at) => {}
            (_, Some(f64::INFINITY)) | (None, None) => {}
            (Some(_), _) if is_given => twice.push(at),
            (Some(failures), Some(exposure)) if exposure > 0.0 => {
                let history =
                    v1::DemandHistory { failures: failures as u32, exposure, ..Default::default() };
                stock_points[at].history = Some(Box::new(history));
            }
            // The lack of a usage was reported.
            (Some(_), None) if !points.get(Exposure, at).is_blank() => {}
            (Some(_), _) => untimed.push(at),
            (None, Some(_)) => uncounted.extend((!is_given).then_some(at)),
        }
    }
    let place = |rows: &[usize], column| points.origin.of_column(rows, column);
    for (rows, cause) in [
        (
            untimed,
            "a count of failures needs the time in which it was taken, above 0. Give it a column \"observation_time (months)\", or add --set \"observation_time (months)=NUMBER\"",
        ),
        (uncounted, "the row has an exposure but no count of failures; write 0 if there were none"),
        (
            twice,
            "the row has both a count of failures and a failure rate; empty one, or leave one out with --ignore-column HEADER",
        ),
    ] {
        if !rows.is_empty() {
            findings.refuse(format_args!("{}: {cause}", place(&rows, ObservedFailures)));
        }
    }
    let vague =
        sheets.input(ObservationTime).filter(|it| plain(&it.header).starts_with("exposure"));
    if let Some(input) = vague.filter(|_| points.has(Column::FleetSize)) {
        findings.warn(format_args!(
            "{}: taken as the time for which the whole site was observed. If it is the time of all \
             installed units added up, divide it by their number",
            input.label
        ));
    }
}
