//! One unit of time for the whole table, and each column's conversion to it.

use super::Sheets;
use crate::table::columns::{Column, Input, Kind};
use crate::table::findings::Findings;
use crate::table::frame::{Pool, Series, distinct};
use crate::table::text::{listed, quoted};
use crate::table::unit::{Scale, TimeUnit, Unit};

fn named_unit(input: &Input) -> Option<TimeUnit> {
    input.unit.time(input.column.kind())
}

/// Whether its values depend on the unit of time, which its header does not name.
fn lacks_unit(series: &&Series) -> bool {
    let (input, kind) = (&series.input, series.input.column.kind());
    let has_values = || {
        series.data.iter().any(|it| !it.is_blank() && (kind == Kind::Curve || *it != 0.0.into()))
    };
    (kind == Kind::Time || kind.is_per_time() && input.column != Column::FailuresPerUse)
        && named_unit(input).is_none()
        && has_values()
}

/// Converts to the option's unit, else to the one that the headers share, else to days. Returns its
/// name, or else what a `time_unit` column says.
pub(super) fn convert(
    sheets: &mut Sheets<'_>,
    option: &str,
    periods: Option<TimeUnit>,
    findings: &mut Findings,
) -> String {
    let label = label(sheets, findings);
    let unit = if option.is_empty() {
        let mut named =
            sheets.series().filter_map(|series| named_unit(&series.input)).chain(periods);
        let first = named.next();
        if named.all(|unit| Some(unit) == first) { first } else { Some(TimeUnit::Day) }
    } else {
        TimeUnit::from_word(&option.trim().to_lowercase()).or_else(|| {
            let option = quoted(option);
            findings.refuse(format_args!(
                "--time-unit {option} is not minute, hour, day, week, month or year"
            ));
            None
        })
    };
    if option.is_empty() && label.is_empty() {
        check_unnamed(sheets, unit.is_some(), findings);
    }
    let Some(unit) = unit else { return label };
    if !label.is_empty() && TimeUnit::from_word(&label.to_lowercase()) != Some(unit) {
        findings.refuse(format_args!(
            "column \"time_unit\": it says {}, but the headers or --time-unit say {}",
            quoted(&label),
            unit.name()
        ));
    }
    let frames = sheets.sources.iter_mut().map(|it| &mut it.frame).chain([&mut sheets.settings]);
    frames.flat_map(|frame| &mut frame.series).for_each(|it| scale(it, unit, &mut sheets.pool));
    unit.name().into()
}

fn label(sheets: &Sheets<'_>, findings: &mut Findings) -> String {
    let columns = sheets.series().filter(|series| series.input.column == Column::TimeUnit);
    let labels = distinct(columns.flat_map(|series| &series.data));
    if labels.len() > 1 {
        let labels = listed(labels.iter().map(|label| sheets.pool.name(*label)));
        findings
            .refuse(format_args!("column \"time_unit\": it says {labels}; a table has one unit"));
    }
    labels.first().map_or("", |label| sheets.pool.name(*label)).to_owned()
}

/// Once one header names a unit, the others' cannot be guessed. If none does, they share one.
fn check_unnamed(sheets: &Sheets<'_>, others_name_one: bool, findings: &mut Findings) {
    let remedy = |input: &Input| input.with_unit(Unit::example(input.column.kind()));
    let unnamed: Vec<_> = sheets.series().filter(lacks_unit).map(|series| &series.input).collect();
    if others_name_one {
        for input in unnamed {
            findings.refuse(format_args!(
                "{}: it names no unit of time, though other columns do. Add {} with its unit, or \
                 give the unit of all such columns as --time-unit UNIT",
                input.label,
                remedy(input)
            ));
        }
    } else if unnamed.len() > 1 && !unnamed.iter().all(|input| input.is_ours()) {
        findings.warn(format_args!(
            "no header names a unit of time, so {} were taken to share one. If they do not, name \
             each one's, as in {}",
            listed(unnamed.iter().map(|input| &input.header)),
            unnamed.iter().map(|input| remedy(input)).collect::<Vec<_>>().join(" ")
        ));
    }
}

fn scale(series: &mut Series, target: TimeUnit, pool: &mut Pool) {
    let Some(named) = named_unit(&series.input).filter(|named| *named != target) else { return };
    let (kind, from, to) = (series.input.column.kind(), named.name(), target.name());
    let (scale, words) = match kind {
        Kind::Time => (Scale::between(named, target), format!("{from}s to {to}s")),
        _ => (Scale::between(target, named), format!("per {from} to per {to}")),
    };
    series.conversions.push(words);
    for datum in series.data.iter_mut().filter(|datum| !datum.is_blank()) {
        if kind != Kind::Curve {
            *datum = scale.apply(datum.number().unwrap_or_default()).into();
        } else if let Some(curve) = pool.curve_mut(*datum) {
            curve.breakpoints.iter_mut().for_each(|corner| corner.cost = scale.apply(corner.cost));
        }
    }
}
