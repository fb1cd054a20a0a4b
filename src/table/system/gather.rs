//! Takes each stock point's values from its rows of the sheets, and from the settings.

use super::Sheets;
use super::join::Level;
use super::origin::Fed;
use super::points::{NONE, Points};
use crate::api::v1;
use crate::table::columns::{Column, Field, Input};
use crate::table::findings::{Findings, ignore_option};
use crate::table::frame::{Datum, distinct};

/// A service floor for the points that have failures of their own.
pub(super) struct Floor {
    column: Column,
    /// One for each point, or one for all.
    data: Vec<Datum>,
    /// Whether it replaces a point's own.
    is_setting: bool,
}

impl Floor {
    pub(super) fn apply(&self, index: usize, point: &mut v1::StockPoint) {
        let Field::Number(get, set) = self.column.entry().field else { return };
        let floor = self.data.get(if self.is_setting { 0 } else { index });
        if let Some(floor) = floor.and_then(|floor| floor.number())
            && (point.failure_rate > 0.0 || point.history.is_some())
            && (self.is_setting || get(point).is_none())
        {
            set(point, floor);
        }
    }
}

/// One column of one sheet, with a datum for each point.
struct Given {
    input: Input,
    sheet: usize,
    level: Level,
    data: Vec<Datum>,
}

pub(super) fn gather(
    sheets: &mut Sheets<'_>,
    points: &mut Points,
    findings: &mut Findings,
) -> Vec<Floor> {
    let (mut suppliers, others): (Vec<_>, Vec<_>) = spread(sheets, points)
        .into_iter()
        .partition(|given| given.input.column == Column::Supplier);
    suppliers.drain(..).for_each(|given| merge(given, points, findings));
    let mut floors = Vec::new();
    for series in &sheets.settings.series {
        let (column, label) = (series.input.column, series.input.label.clone());
        points.origin.feeds.push(Fed { column, sheet: None, label });
        if !series.input.is_floor_setting() && !matches!(column, Column::Item | Column::Site) {
            points.replace(column, vec![series.data[0]; points.all().end]);
        }
    }
    let is_joined = sheets.sources.len() > 1;
    if is_joined {
        points.link();
    }
    let counts = [Column::Item, Column::Site]
        .map(|it| if is_joined { distinct(points.column(it)).len() } else { 1 });
    for mut given in others {
        let has_transit = sheets.sources[given.sheet].frame.has(Column::TransitTime)
            || sheets.settings.has(Column::TransitTime);
        match (given.input.column, given.level) {
            (column, Level::Parts | Level::Fitment) if column.is_service_floor() => {
                floors.push(Floor { column, data: given.data, is_setting: false });
                continue;
            }
            (Column::LeadTime, Level::Points | Level::Sites)
                if !has_transit && points.has(Column::Supplier) =>
            {
                merge(transit_part(&mut given, points), points, findings);
            }
            (Column::Nrts | Column::LocalRepairProbability, Level::Parts | Level::Fitment) => {
                // What a base cannot repair, its depot can.
                let depots = points.all().filter(|at| points.is_top(*at) && points.supplies(*at));
                depots.for_each(|at| given.data[at] = Datum::BLANK);
            }
            _ => check_shared(&given, counts, sheets, findings),
        }
        merge(given, points, findings);
    }
    for series in sheets.settings.series.iter().filter(|series| series.input.is_floor_setting()) {
        floors.push(Floor {
            column: series.input.column,
            data: series.data.clone(),
            is_setting: true,
        });
    }
    floors
}

/// Every sheet's columns but its names, in order of precedence. Notes where they came from.
fn spread(sheets: &mut Sheets<'_>, points: &mut Points) -> Vec<Given> {
    let mut all = Vec::new();
    let is_flat = sheets.sources.len() == 1;
    for (sheet, (source, link)) in sheets.sources.iter_mut().zip(&points.links).enumerate() {
        let level = Level::of(source);
        let rows =
            link.iter().map(|row| source.frame.rows.get(*row as usize).copied().unwrap_or(0));
        points.origin.sheets.push((source.title.clone(), rows.collect()));
        for series in source.frame.series.iter_mut().filter(|_| level != Level::Log) {
            let (input, column) = (series.input.clone(), series.input.column);
            points.origin.feeds.push(Fed {
                column,
                sheet: Some(sheet),
                label: input.label.clone(),
            });
            if matches!(column, Column::Item | Column::Site | Column::SystemType | Column::Currency)
            {
                continue;
            }
            let own = std::mem::take(&mut series.data);
            // A sheet of stock need not list what is not held.
            let absent = if column == Column::Stock && level == Level::Points {
                0.0.into()
            } else {
                Datum::BLANK
            };
            let datum = |row: &u32| if *row == NONE { absent } else { own[*row as usize] };
            let data = if is_flat { own } else { link.iter().map(datum).collect() };
            all.push(Given { input, sheet, level, data });
        }
    }
    all.sort_by_key(|given| given.level);
    all
}

/// Splits off the lead times of points that have a supplier: those are transit times.
fn transit_part(lead: &mut Given, points: &mut Points) -> Given {
    let take = |(at, datum): (usize, &mut Datum)| match points.is_top(at) {
        true => Datum::BLANK,
        false => std::mem::replace(datum, Datum::BLANK),
    };
    let data = lead.data.iter_mut().enumerate().map(take).collect();
    let mut input = lead.input.clone();
    input.column = Column::TransitTime;
    Given { input, sheet: lead.sheet, level: lead.level, data }
}

/// An amount that is given once for a part, or for a site, must not count in each of its points.
fn check_shared(
    given: &Given,
    [items, sites]: [usize; 2],
    sheets: &Sheets,
    findings: &mut Findings,
) {
    let (others, count) = match given.level {
        Level::Sites => ("part", items),
        Level::Parts | Level::Fitment => ("site", sites),
        Level::Points | Level::Log => return,
    };
    let place = sheets.sources[given.sheet].place(&given.input.label);
    match (given.input.column, given.level) {
        _ if count < 2 => {}
        (Column::Stock | Column::InstalledUnits, _) | (Column::FailureRate, Level::Sites) => findings.refuse(format_args!(
            "{place}: this amount would count again for each {others}. Give it on a sheet with a \
             row for each item and site, or add {}",
            ignore_option(&given.input.header)
        )),
        (Column::Channels, Level::Sites) if !sheets.any(|it| it == Column::Shop) => {
            findings.warn(format_args!(
                "{place}: each part gets this many channels of its own. If the parts share them, \
                 add --set shop=Shop"
            ));
        }
        _ => {}
    }
}

/// Fills the blanks that earlier sheets left, and names the values that they overrule.
fn merge(given: Given, points: &mut Points, findings: &mut Findings) {
    let column = given.input.column;
    if !points.has(column) {
        return points.replace(column, given.data);
    }
    let mut overruled = Vec::new();
    let is_unlisted = |datum: Datum| column == Column::Stock && datum == 0.0.into();
    for (at, datum) in given.data.into_iter().enumerate() {
        match points.get(column, at) {
            earlier if earlier.is_blank() || is_unlisted(earlier) => {
                points.set(column, at, datum.filled().unwrap_or(earlier))
            }
            earlier if datum.is_blank() || is_unlisted(datum) || datum == earlier => {}
            _ => overruled.push(at),
        }
    }
    if !overruled.is_empty() {
        findings.warn(format_args!(
            "{}: the sheets disagree. A row for an item and site comes first, then a site's, then \
             a part's, and of two alike the first",
            points.origin.of_column(&overruled, column)
        ));
    }
}
