//! Demand histories: wide, with a column for each period, and long, with a row for each event.
//!
//! A [`Claim`] keeps their columns from the other steps. [`History::read`] reads those once the rest
//! of the sheet is read, and [`History::attach`] gives each stock point its own. Nothing is fitted here.

mod attach;
mod calendar;
mod cells;
mod claim;
mod evidence;
mod label;
mod ledger;
mod period;
mod records;
mod settings;

pub(super) use claim::Claim;
pub(super) use evidence::EVIDENCE;

use foldhash::HashMap;

use super::columns::{Column, Kind};
use super::findings::{Findings, Rows};
use super::frame::{Datum, Frame};
use super::system::{Sheets, Source};
use super::text::{plain, quoted};
use super::unit::TimeUnit;
use crate::api::v1;
use calendar::{Calendar, Heading};
use claim::{Form, Log};
use period::Span;
use records::{LastPeriod, Records};
use settings::Settings;

/// A history that was read, with a record for each row of its sheet's frame.
pub(super) struct History {
    sheet: usize,
    /// Unset where nothing says how long a period is.
    span: Option<Span>,
    records: Records,
    last_period: LastPeriod,
    blanks_are_zero: bool,
    /// A long history covers the stock points that it never names: they had no demand.
    is_long: bool,
    /// The table gives failure rates of its own, and can do without the history.
    is_optional: bool,
}

impl History {
    pub(super) fn read(
        sheets: &mut Sheets<'_>,
        options: &v1::TableOptions,
        findings: &mut Findings,
    ) -> Option<Self> {
        let mut claiming =
            (0..sheets.sources.len()).filter(|&at| sheets.sources[at].heading.claim.is_some());
        let Some(sheet) = claiming.next() else {
            if options.history.as_ref().is_some_and(|it| *it != Default::default()) {
                findings.warn("no demand history was found, so the options for one have no effect");
            }
            return None;
        };
        if let Some(other) = claiming.next() {
            let [first, second] = [sheet, other].map(|at| &sheets.sources[at].title);
            findings.refuse(format_args!(
                "{first} and {second} both hold a demand history; make them one, or leave one out"
            ));
            return None;
        }
        let settings = Settings::new(&options.history.clone().unwrap_or_default());
        let settings = settings.map_err(|cause| findings.refuse(cause)).ok()?;
        let (is_optional, is_alone) =
            (sheets.any(Column::gives_failures), sheets.sources.len() == 1);
        let source = &mut sheets.sources[sheet];
        let form = source.heading.claim.as_ref()?.form.clone();

        let mut own = Findings::default();
        let read = match &form {
            Form::Wide(headings) => read_wide(source, headings, &settings, &mut own),
            Form::Long(log) => read_long(source, log, is_alone, &settings, &mut own),
        };
        let read = read.map_err(|cause| own.refuse(cause)).ok().filter(|_| !own.has_problems());
        findings.under(&source.title, |findings| match own.problems.problems.first() {
            Some(cause) if is_optional => {
                findings.warn(format_args!("the demand history was not read: {cause}"))
            }
            _ => findings.absorb(own),
        });
        let (span, records, last_period) = read?;
        let (blanks_are_zero, is_long) = (settings.blanks_are_zero, matches!(form, Form::Long(_)));
        Some(Self { sheet, span, records, last_period, blanks_are_zero, is_long, is_optional })
    }

    /// The unit of time that the periods name, if the other columns must be converted to suit it.
    pub(super) fn time_unit(&self) -> Option<TimeUnit> {
        self.span.filter(|_| !self.is_optional).map(|span| span.in_units().1)
    }
}

type Read = Result<(Option<Span>, Records, LastPeriod), String>;

fn read_wide(
    source: &mut Source<'_>,
    headings: &[Heading],
    settings: &Settings,
    findings: &mut Findings,
) -> Read {
    let calendar = Calendar::new(headings, settings.date_order)
        .map_err(|cause| format!("row {}: {cause}", source.heading.number))?;
    Records::check_size(source.frame.rows.len(), calendar.periods.len())?;
    if calendar.gaps > 0 {
        let gaps = calendar.gaps;
        findings.warn(format_args!(
            "the history has no column for {gaps} of the periods between its first and its last. They \
             are passed over, not taken as periods without demand"
        ));
    }
    let rows = cells::wide(source, headings, &calendar, findings);
    let periods = calendar.periods.into_iter().map(|(period, _)| period).collect();
    let span = agreed_span(calendar.span, settings)?;
    Ok((span, Records { periods, rows, notes: Vec::new() }, settings.last_period))
}

fn agreed_span(named: Option<Span>, settings: &Settings) -> Result<Option<Span>, String> {
    match named.zip(settings.period) {
        Some((named, chosen)) if named != chosen => Err(format!(
            "the history's periods are {} long, and --period cannot change that",
            named.words()
        )),
        _ => Ok(named.or(settings.period)),
    }
}

fn read_long(
    source: &mut Source<'_>,
    log: &Log,
    is_alone: bool,
    settings: &Settings,
    findings: &mut Findings,
) -> Read {
    let (points, first_rows) = group(&source.frame);
    let (entries, rows) = cells::long(source, log, &points, findings);
    collapse(&mut source.frame, &points, &first_rows, is_alone, findings);
    // Alone, its names are all that there is to say what stock points there are.
    source.heading.claim.iter_mut().for_each(|claim| claim.is_log = !is_alone);
    if log.quantity.is_none() {
        findings.warn("no column is headed quantity, so each row of the history is one unit. If one counts them, add --map \"HEADER=demand_quantity\"");
    }
    let is_kind = |text: &str| {
        ["movement", "mvt", "transactiontype", "transtype"].iter().any(|it| text.starts_with(it))
            && !text.ends_with("date")
            || text == "type"
    };
    if let Some(header) = source.heading.headers.iter().find(|header| is_kind(&plain(&header.text)))
    {
        findings.warn(format_args!(
            "every row counts as demand, whatever its {}; leave receipts and transfers out of the file",
            quoted(&header.text)
        ));
    }
    if findings.has_problems() {
        return Ok((None, Records::default(), settings.last_period));
    }
    let place = |entry: usize| format!("{} in row {}", quoted(&log.date.text), rows[entry]);
    let (span, records, last) = ledger::sum(&entries, first_rows.len(), settings, place)?;
    Ok((agreed_span(span, settings)?, records, last))
}

/// Numbers the different names of a log. Returns each row's number, and each number's first row.
fn group(frame: &Frame) -> (Vec<usize>, Vec<usize>) {
    let (mut numbers, mut first_rows) = (HashMap::default(), Vec::new());
    let rows = (0..frame.rows.len()).map(|row| {
        let names = (frame.at(Column::Item, row), frame.at(Column::Site, row));
        *numbers.entry(names).or_insert_with(|| {
            first_rows.push(row);
            first_rows.len() - 1
        })
    });
    (rows.collect(), first_rows)
}

/// Leaves a log's frame one row for each stock point: the mean of its times, and its last other values.
fn collapse(
    frame: &mut Frame,
    points: &[usize],
    first_rows: &[usize],
    is_alone: bool,
    findings: &mut Findings,
) {
    frame.series.retain(|series| {
        let is_read = is_alone || matches!(series.input.column, Column::Item | Column::Site);
        if !is_read {
            findings.note(format_args!(
                "{} was not read: the other tables describe the parts",
                series.input.label
            ));
        }
        is_read
    });
    for series in &mut frame.series {
        let is_time = series.input.column.kind() == Kind::Time;
        let (mut kept, mut sums) =
            (vec![Datum::BLANK; first_rows.len()], vec![(0.0, 0.0, false); first_rows.len()]);
        let mut differing = Rows::default();
        for (row, (&datum, &point)) in
            series.data.iter().zip(points).enumerate().filter(|(_, (it, _))| !it.is_blank())
        {
            let (sum, count, differs) = &mut sums[point];
            if kept[point].filled().is_some_and(|earlier| earlier != datum) {
                differing.add(frame.rows[row]);
                *differs = true;
            }
            (*sum, *count) =
                (*sum + datum.number().filter(|_| is_time).unwrap_or(0.0), *count + 1.0);
            kept[point] = if is_time && *differs { (*sum / *count).into() } else { datum };
        }
        if let Some(rows) = differing.any() {
            let taken = if is_time { "their mean" } else { "the last" };
            findings.warn(format_args!(
                "{rows}, {}: a part's rows differ, so {taken} was taken",
                series.input.label
            ));
        }
        series.data = kept;
    }
    frame.rows = first_rows.iter().map(|&row| frame.rows[row]).collect();
}
