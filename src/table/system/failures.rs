//! Failure rates from what is known of one unit: λ = fleet size × quantity × usage / MTBF.

use foldhash::HashMap;

use super::join::Level;
use super::points::Points;
use super::{Sheets, doubts};
use crate::table::columns::{Column, Input};
use crate::table::findings::{Findings, map_option};
use crate::table::frame::Datum;
use crate::table::unit::{Measure, Scale, TimeUnit};

/// The ways to give failures other than as the site's rate.
const WAYS: [Column; 5] = [
    Column::Exposure,
    Column::Mtbf,
    Column::FailuresPerUse,
    Column::FailuresPerUnit,
    Column::FailuresPerSystem,
];

fn needs_usage(column: Column) -> bool {
    matches!(column, Column::Mtbf | Column::FailuresPerUse | Column::Exposure)
}

/// A usage that serves no MTBF is the demand, as in "Annual usage", or else is of no use.
pub(super) fn settle_usage(sheets: &mut Sheets<'_>, findings: &mut Findings) {
    if sheets.any(needs_usage) {
        return;
    }
    let has_history = sheets.sources.iter().any(|source| source.heading.claim.is_some());
    let lacks_failures = !sheets.any(Column::gives_failures) && !has_history;
    let frames = sheets.sources.iter_mut().map(|it| &mut it.frame).chain([&mut sheets.settings]);
    for frame in frames {
        frame.series.retain_mut(|series| {
            let input = &mut series.input;
            if lacks_failures && input.may_be_demand() {
                input.column = Column::FailureRate;
                series.conversions.push("taken as the demand, since there is no MTBF".into());
            } else if input.column.overlaps(Column::Usage) {
                let doubt = format!("{} was not read: it serves only an MTBF", input.label);
                match lacks_failures {
                    true if findings.has_problems() => {}
                    true => findings.refuse(format_args!("{doubt}, and no column gives failures")),
                    false => findings.warn(doubt),
                }
                return false;
            }
            true
        });
    }
}

pub(super) fn derive(
    points: &mut Points,
    sheets: &Sheets,
    time_unit: &str,
    findings: &mut Findings,
) {
    let input = |column| sheets.input(column);
    let time_unit = TimeUnit::from_word(&time_unit.to_lowercase());
    if sheets.settings.has(Column::FleetSize) {
        // A setting means the sites that operate, and a depot's repeated MTBF gives it no failures.
        let has_failures =
            |at: &usize| points.number(Column::FailureRate, *at).is_some_and(|it| it > 0.0);
        let depots: Vec<_> =
            points.all().filter(|at| points.supplies(*at) && !has_failures(at)).collect();
        depots.iter().for_each(|at| points.set(Column::FleetSize, *at, Datum::BLANK));
        if !depots.is_empty() {
            findings.note("the fleet_size that was set went to no site that supplies others");
        }
    }
    let is_shared =
        |source: &&super::Source| matches!(Level::of(source), Level::Parts | Level::Fitment);
    let is_for_fleet =
        sheets.sources.iter().filter(is_shared).any(|it| it.frame.has(Column::FailureRate))
            && !sheets
                .sources
                .iter()
                .any(|it| Level::of(it) == Level::Points && it.frame.has(Column::FailureRate));
    if is_for_fleet || WAYS.iter().any(|way| points.has(*way)) {
        let sites = Sites::new(points);
        if is_for_fleet {
            share_out(points, &sites, findings);
        }
        for way in WAYS.into_iter().filter_map(input) {
            let usage = input(Column::Usage).or(input(Column::FleetUsage));
            match usage_scale(way, usage, time_unit) {
                Ok(scale) => convert(points, way.column, &sites, scale, findings),
                Err(cause) if points.with(way.column).is_empty() => drop(cause),
                Err(cause) => findings.refuse(format_args!("{}: {cause}", way.label)),
            }
        }
    }
    if let Some(units) = input(Column::InstalledUnits)
        && !WAYS.iter().any(|way| points.has(*way))
    {
        findings.warn(format_args!(
            "{} was not read: it serves only an MTBF, or failures per unit. A failure_rate is the \
             whole site's",
            units.label
        ));
    }
    doubts::on_failures(points, sheets, time_unit, findings);
    // A sheet of sites gives a depot 0 systems, and one of fitment gives a site 0 units.
    for column in [Column::FleetSize, Column::QuantityPerSystem] {
        let has_failures =
            |at: usize| points.number(Column::FailureRate, at).is_some_and(|it| it > 0.0);
        let mut zeros = points.with(column);
        zeros.retain(|at| points.number(column, *at) == Some(0.0) && !has_failures(*at));
        zeros.into_iter().for_each(|at| points.set(column, at, Datum::BLANK));
    }
}

/// The fleets and their usage, which one row of a site may give for all.
struct Sites(HashMap<(usize, Datum), Option<f64>>);

impl Sites {
    fn new(points: &Points) -> Self {
        let mut values = HashMap::default();
        for column in [Column::FleetSize, Column::Usage, Column::FleetUsage] {
            for at in points.with(column) {
                let value = points.number(column, at);
                let agreed =
                    values.entry((column as usize, points.get(Column::Site, at))).or_insert(value);
                *agreed = agreed.filter(|_| *agreed == value);
            }
        }
        Self(values)
    }

    fn value(&self, points: &Points, column: Column, at: usize) -> Option<f64> {
        let of_site = || *self.0.get(&(column as usize, points.get(Column::Site, at)))?;
        points.number(column, at).or_else(of_site)
    }
}

/// How a life is measured against the usage.
#[derive(Clone, Copy)]
enum Use {
    /// The scale from the usage's measure to the life's.
    Measured(Scale),
    /// The life is calendar time, and this much of it passes in the table's unit of time.
    Constant(f64),
}

fn usage_scale(
    way: &Input,
    usage: Option<&Input>,
    time_unit: Option<TimeUnit>,
) -> Result<Use, String> {
    match (usage.map(|usage| usage.unit.measure), way.unit.measure, time_unit) {
        _ if !needs_usage(way.column) => Ok(Use::Constant(1.0)),
        (None, Some(Measure::Time(life)), Some(unit)) if life.minutes() > 60 => {
            Ok(Use::Constant(Scale::between(unit, life).apply(1.0)))
        }
        (None, ..) if way.column == Column::Exposure => Err(format!(
            "beside a count of failures this is their exposure, and a rate needs today's use too. \
             Add a column such as \"fleet_usage (hours per year)\", or --set it. If this is \
             calendar time, add {}",
            map_option(&way.header, "observation_time (hours)")
        )),
        (None, ..) => Err("a failure rate needs each system's usage too. Add a column such as \
             \"usage (hours per day)\" or, for systems that never stop, add --set \
             \"usage (hours per day)=24\""
            .into()),
        (Some(None), None, _) => Ok(Use::Measured(Scale::ONE)),
        (Some(of_usage), of_life, _) => {
            let scale = of_usage.zip(of_life).and_then(|(from, to)| from.to(to));
            scale.map(Use::Measured).ok_or_else(|| {
                let usage = usage.unwrap_or(way);
                let remedy = match of_life {
                    None => way.with_unit("(hours)"),
                    Some(_) => usage.with_unit("(hours per year)"),
                };
                format!(
                    "it and {} must both name what they count, and count the same; for hours, add \
                     {remedy}",
                    usage.label
                )
            })
        }
    }
}

fn convert(points: &mut Points, way: Column, sites: &Sites, scale: Use, findings: &mut Findings) {
    let fleets = [Column::FleetSize, Column::FleetUsage, Column::InstalledUnits];
    let has_fleets = fleets.iter().any(|column| points.has(*column));
    let mut borrowed = Vec::new();
    let (mut twice, mut no_fleet, mut no_usage) = (Vec::new(), Vec::new(), Vec::new());
    for at in points.with(way).into_iter().filter(|at| *at < points.fitted).collect::<Vec<_>>() {
        let value = |column| sites.value(points, column, at);
        let is_per_unit = way != Column::FailuresPerSystem;
        let quantity = points.number(Column::QuantityPerSystem, at).filter(|_| is_per_unit);
        let installed = points.number(Column::InstalledUnits, at).filter(|_| is_per_unit);
        let quantity = quantity.filter(|_| installed.is_none());
        if matches!(scale, Use::Measured(_)) && points.get(Column::Usage, at).is_blank() {
            borrowed.extend(value(Column::Usage).filter(|_| !points.supplies(at)).map(|_| at));
        }
        let (systems, usage) = match (
            scale,
            installed.or(value(Column::FleetSize)),
            value(Column::Usage),
            value(Column::FleetUsage),
        ) {
            (Use::Constant(time), Some(fleet), ..) => (fleet, time),
            (Use::Measured(scale), Some(fleet), Some(usage), _) => (fleet, scale.apply(usage)),
            (Use::Measured(scale), .., Some(usage)) => (1.0, scale.apply(usage)),
            (_, Some(0.0), ..) => (0.0, 0.0),
            // A parts list repeats the MTBF in the depot's row, though nothing operates there.
            (_, None, ..) if has_fleets && points.supplies(at) => continue,
            (_, fleet, ..) => {
                if fleet.is_none() {
                    no_fleet.push(at)
                } else {
                    no_usage.push(at)
                }
                continue;
            }
        };
        if points.number(Column::FailureRate, at).is_some_and(|rate| rate != 0.0) {
            twice.push(at);
        }
        let exposure = systems * quantity.unwrap_or(1.0) * usage;
        let given = points.number(way, at).unwrap_or_default();
        match way {
            Column::Exposure => points.set(Column::ObservationTime, at, given / exposure),
            Column::Mtbf => points.set(Column::FailureRate, at, exposure / given),
            _ => points.set(Column::FailureRate, at, exposure * given),
        }
    }
    if !borrowed.is_empty() {
        let place = points.origin.of_column(&borrowed, Column::Usage);
        findings.warn(format_args!("{place}: empty, so it took that of the site's other rows"));
    }
    for (faulty, cause) in [
        (
            twice,
            "the row has both this and a failure rate; empty one, or leave one out with --ignore-column HEADER",
        ),
        (
            no_fleet,
            "a failure rate needs the site's fleet_size too; give it a column, or add --set fleet_size=NUMBER",
        ),
        (no_usage, "a failure rate needs the row's usage too"),
    ] {
        if !faulty.is_empty() {
            findings.refuse(format_args!("{}: {cause}", points.origin.of_column(&faulty, way)));
        }
    }
}

/// Shares a part's demand among the sites that operate, by their fleets.
fn share_out(points: &mut Points, sites: &Sites, findings: &mut Findings) {
    let given = points.with(Column::FailureRate);
    let weight = |at: usize| match sites.value(points, Column::FleetSize, at) {
        _ if at >= points.fitted => Some(0.0),
        Some(fleet) => Some(fleet * points.number(Column::QuantityPerSystem, at).unwrap_or(1.0)),
        None => points.supplies(at).then_some(0.0),
    };
    let weights: Vec<_> = given.iter().map(|at| weight(*at)).collect();
    let mut sums: HashMap<Datum, (f64, usize, bool)> = HashMap::default();
    for (at, weight) in given.iter().zip(&weights) {
        let (sum, count, lacks_fleet) = sums.entry(points.get(Column::Item, *at)).or_default();
        *sum += weight.unwrap_or(1.0);
        *count += usize::from(*weight != Some(0.0));
        *lacks_fleet |= weight.is_none();
    }
    for (at, weight) in given.iter().zip(weights) {
        let share = weight.unwrap_or(1.0) / sums[&points.get(Column::Item, *at)].0.max(1.0);
        points.set(
            Column::FailureRate,
            *at,
            share * points.number(Column::FailureRate, *at).unwrap_or_default(),
        );
    }
    let place = points.origin.of_column(&given, Column::FailureRate);
    if sums.values().any(|(_, count, lacks_fleet)| *count > 1 && *lacks_fleet) {
        findings.refuse(format_args!(
            "{place}: a part's demand cannot be shared among its sites without each one's \
             fleet_size. Give that, or give the demand on a sheet with a row for each item and site"
        ));
    } else if sums.values().any(|(_, count, _)| *count > 1) {
        findings.warn(format_args!(
            "{place}: taken as the whole fleet's demand, and shared among the sites by fleet_size"
        ));
    }
}
