//! The doubts that need the file's headers or blanks. Those that do not are the review's.

use super::Sheets;
use super::points::Points;
use crate::table::columns::{Column, Input};
use crate::table::findings::{Findings, ignore_option, map_option};
use crate::table::text::plain;
use crate::table::unit::{Measure, Scale, TimeUnit};

pub(super) fn on_failures(
    points: &Points,
    sheets: &Sheets<'_>,
    time_unit: Option<TimeUnit>,
    findings: &mut Findings,
) {
    if let Some(usage) = sheets.input(Column::Usage) {
        doubt_usage(points, usage, time_unit, findings);
    }
    if let Some(rate) = sheets.input(Column::FailureRate) {
        doubt_basis(points, rate, time_unit, findings);
    }
    doubt_blanks(points, sheets, findings);
}

/// No system runs for more hours than there are.
fn doubt_usage(
    points: &Points,
    usage: &Input,
    time_unit: Option<TimeUnit>,
    findings: &mut Findings,
) {
    let Some(Measure::Time(measure)) = usage.unit.measure else { return };
    // With no unit named, the other times are most likely days.
    let unit = time_unit.unwrap_or(TimeUnit::Day);
    // A month may have 31 days, and a year 366.
    let most = Scale::between(unit, measure).apply(1.02);
    let mut excessive = points.with(Column::Usage);
    excessive.retain(|at| points.number(Column::Usage, *at).is_some_and(|usage| usage > most));
    let Some(&first) = excessive.first() else { return };
    let amount = points.number(Column::Usage, first).unwrap_or_default();
    let (amount, measure) = ((10.0 * amount).round() / 10.0, measure.name());
    findings.warn(format_args!(
        "{}: {amount} {measure}s a {unit} for one system is more than a {unit} has. If it is a \
         year's, add {}; if it is the whole fleet's, add {}",
        points.origin.of_column(&excessive, Column::Usage),
        usage.with_unit(&format!("({measure}s per year)")),
        map_option(&usage.header, Column::FleetUsage.name()),
        unit = unit.name(),
    ));
}

/// A reliability engineer's "failure rate" is one unit's, and ours is the site's.
fn doubt_basis(
    points: &Points,
    rate: &Input,
    time_unit: Option<TimeUnit>,
    findings: &mut Findings,
) {
    const LONGEST_USUAL_YEARS: f64 = 50.0;
    let says_rate = plain(&rate.header).contains("rate") && !plain(&rate.header).contains("demand");
    if !says_rate
        || rate.is_mapped
        || !points.has(Column::FleetSize)
        || !points.has(Column::QuantityPerSystem)
    {
        return;
    }
    let years = time_unit.map(|unit| Scale::between(unit, TimeUnit::Year));
    let life = |at: usize| {
        let installed =
            points.number(Column::FleetSize, at)? * points.number(Column::QuantityPerSystem, at)?;
        Some(installed / points.number(Column::FailureRate, at).filter(|rate| *rate > 0.0)?)
    };
    let rows: Vec<_> = points.all().filter(|at| life(*at).is_some()).collect();
    let is_long = |at: &&usize| {
        years.zip(life(**at)).is_some_and(|(years, life)| years.apply(life) > LONGEST_USUAL_YEARS)
    };
    let is_foreign = !rate.header.to_lowercase().starts_with(rate.column.name());
    if !rows.is_empty() && (is_foreign || 2 * rows.iter().filter(is_long).count() > rows.len()) {
        let per = rate.unit.per.or(time_unit).map(|unit| format!(" (per {})", unit.name()));
        findings.warn(format_args!(
            "{}: read as the whole site's rate, which quantity_per_system and fleet_size do not \
             multiply. If it is per installed unit, add {}",
            points.origin.of_column(&rows, Column::FailureRate),
            map_option(
                &rate.header,
                &format!("{}{}", Column::FailuresPerUnit.name(), per.unwrap_or_default())
            )
        ));
    }
}

/// The blanks that become zeros. The model cannot tell those from zeros that were meant.
fn doubt_blanks(points: &Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    let has_history = sheets.sources.iter().any(|source| source.heading.claim.is_some())
        || points.has(Column::ObservedFailures);
    let is_blank = |column, at: &usize| points.get(column, *at).is_blank();
    // A part with no failures at all is the review's to name.
    let unused =
        (0..points.fitted).filter(|at| !points.supplies(*at) && is_blank(Column::FailureRate, at));
    let mut unused: Vec<_> = unused.filter(|_| !has_history).collect();
    if !unused.is_empty() {
        let failing = points
            .all()
            .filter(|at| points.number(Column::FailureRate, *at).is_some_and(|it| it > 0.0));
        let failing: foldhash::HashSet<_> =
            failing.map(|at| points.get(Column::Item, at)).collect();
        unused.retain(|at| failing.contains(&points.get(Column::Item, *at)));
    }
    let orders = |at: &usize| {
        points.top(*at).is_some_and(|top| top != *at)
            && points.number(Column::LocalRepairProbability, *at) != Some(1.0)
    };
    let mut instant: Vec<_> =
        points.all().filter(|at| is_blank(Column::TransitTime, at) && orders(at)).collect();
    if points.all().all(|at| is_blank(Column::TransitTime, &at) || points.is_top(at)) {
        instant.clear();
    }
    for (blanks, column, effect) in [
        (unused, Column::FailureRate, "so the site was taken to have no failures of this part"),
        (instant, Column::TransitTime, "so units were taken to arrive from the supplier at once"),
    ] {
        if !blanks.is_empty() {
            let place =
                points.origin.places(&blanks[..blanks.len().min(5)], blanks.len(), column.name());
            findings.warn(format_args!("{place}: empty where others have a value, {effect}"));
        }
    }
}

/// Headers that are read as ours, but that often mean something a little different.
pub(super) fn on_headers(points: &Points, sheets: &Sheets<'_>, findings: &mut Findings) {
    let input = |column| sheets.input(column);
    if let Some(input) = input(Column::RepairTime)
        && ["tat", "turnaround", "cycle"].iter().any(|word| plain(&input.header).contains(word))
    {
        let mut queued = points.with(Column::Channels);
        queued.retain(|at| !points.get(Column::RepairTime, *at).is_blank());
        if !queued.is_empty() {
            findings.warn(format_args!(
                "{}: the row has channels, so the wait for one is added to this time; if it \
                 includes the wait already, leave channels empty",
                points.origin.of_column(&queued, Column::RepairTime)
            ));
        }
    }
    if let (Some(min), Some(max)) = (input(Column::MinStock), input(Column::MaxStock))
        && [min, max]
            .iter()
            .any(|input| !input.is_mapped && input.header.to_lowercase() != input.column.name())
    {
        findings.warn(format_args!(
            "{} and {} were read as limits on the plan. If they are an ERP's current policy, add \
             {} {}",
            min.label,
            max.label,
            ignore_option(&min.header),
            ignore_option(&max.header)
        ));
    }
}
