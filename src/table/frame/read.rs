//! The walk down a sheet's rows.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::evidence::{Evidence, check_currencies};
use super::tidy::{self, Marks};
use super::totals::is_total_word;
use super::{Conventions, Datum, Frame, Pool, Series};
use crate::table::columns::{Column, Feed, Heading, Input, Kind};
use crate::table::findings::{Findings, Rows};
use crate::table::grid::{Grid, Row, Value, column_letters};
use crate::table::number::DecimalMark;
use crate::table::text::one_line;

/// A column's faults that wait until it is known whether their rows count. Others are only counted.
const FAULTS_HELD: usize = 1000;

/// What is to be read, and how.
#[derive(Clone, Copy)]
pub(in crate::table) struct Reading<'a> {
    pub(in crate::table) grid: &'a Grid<'a>,
    pub(in crate::table) heading: &'a Heading,
    pub(in crate::table) inputs: &'a [Input],
    pub(in crate::table) mark: Option<DecimalMark>,
    pub(in crate::table) max_rows: usize,
}

pub(in crate::table) fn read(
    reading: Reading<'_>,
    pool: &mut Pool,
    findings: &mut Findings,
) -> (Frame, Conventions) {
    for input in reading.inputs {
        if let Some(Err(cause)) = input.unit.currency.map(|currency| pool.note_currency(currency)) {
            findings.refuse(format_args!("{}: {cause}", input.label));
        }
    }
    let conventions = Conventions::new(reading.mark, reading.grid.is_comma_separated());
    let mut reader = Reader::run(reading, conventions, pool);
    let Conventions { met_ambiguity, mark, .. } = reader.conventions;
    let was_guessed_right = mark == Some(DecimalMark::Point) && reading.grid.is_comma_separated();
    if met_ambiguity && mark.is_some() && !was_guessed_right {
        // A later cell showed what the earlier 1,234 meant.
        let conventions = reader.conventions.clone();
        drop(reader);
        reader = Reader::run(reading, conventions, pool);
    }
    reader.finish(pool, findings)
}

/// The settings' values, as a frame of one row. They say nothing about a file's decimal mark.
pub(in crate::table) fn read_settings(
    inputs: Vec<Input>,
    mark: Option<DecimalMark>,
    pool: &mut Pool,
    findings: &mut Findings,
) -> Frame {
    let mut conventions = Conventions::new(mark, true);
    let series = inputs.into_iter().map(|mut input| {
        let Feed::Setting(text) = input.feed.clone() else { unreachable!("these are settings") };
        let mut seen = Evidence::new(input.column.kind());
        let currency = input.unit.currency.map_or(Ok(()), |it| pool.note_currency(it));
        let datum = currency.and_then(|()| match text.as_str() {
            "" => Ok(Datum::BLANK),
            text => {
                conventions.datum(&Value::Text(Cow::Borrowed(text)), &mut input, &mut seen, pool)
            }
        });
        let datum = datum.unwrap_or_else(|cause| {
            findings.refuse(format_args!("{}: {cause}", input.label));
            Datum::BLANK
        });
        Series { input, data: vec![datum], conversions: Vec::new() }
    });
    Frame { series: series.collect(), rows: vec![0] }
}

/// What stands above a position in the file.
#[derive(Clone, Copy)]
enum Slot {
    /// The series with this index.
    Read(usize),
    History,
    Skipped,
    Unheaded,
}

struct Reader<'a> {
    reading: Reading<'a>,
    /// By position, up to the last header.
    slots: Vec<Slot>,
    conventions: Conventions,
    frame: Frame,
    evidence: Vec<Evidence>,
    marks: Vec<Marks>,
    /// By column, and last those of no column. Each with its row, or 0.
    faults: Vec<Vec<(u32, String)>>,
    more_faults: usize,
    /// Rows that have more or fewer cells than the header, and how many.
    ragged: Vec<(u32, usize)>,
    first_unheaded: Option<String>,
}

impl<'a> Reader<'a> {
    fn run(reading: Reading<'a>, conventions: Conventions, pool: &mut Pool) -> Self {
        let mut reader = Self::new(reading, conventions);
        let Reading { grid, heading, max_rows, .. } = reading;
        let outcome = grid.scan(&mut |row| {
            if row.number <= heading.last_row || reader.repeats_header(row) {
                return ControlFlow::Continue(());
            }
            if row
                .cells
                .iter()
                .all(|(position, _)| matches!(reader.slot(*position), Slot::Unheaded))
            {
                // A note beside the table is no stock point.
                row.cells.iter().for_each(|(position, _)| reader.note_unheaded(row, *position));
                return ControlFlow::Continue(());
            }
            if reader.frame.rows.len() == max_rows {
                let fault = format!("row {}: the limit is {max_rows} rows", row.number);
                reader.faults[reading.inputs.len()].insert(0, (0, fault));
                return ControlFlow::Break(());
            }
            reader.add_row(row, pool);
            ControlFlow::Continue(())
        });
        if let Err(fault) = outcome {
            reader.faults[reading.inputs.len()].insert(0, (0, fault));
        }
        reader
    }

    fn new(reading: Reading<'a>, conventions: Conventions) -> Self {
        let Reading { heading, inputs, .. } = reading;
        let width = heading.headers.last().map_or(0, |header| header.position + 1);
        let mut slots = vec![Slot::Unheaded; width];
        heading.headers.iter().for_each(|header| slots[header.position] = Slot::Skipped);
        let claimed = heading.claim.iter().flat_map(|claim| &claim.positions);
        claimed.for_each(|position| slots[*position] = Slot::History);
        for (index, input) in inputs.iter().enumerate() {
            if let Feed::Cells(position) = input.feed {
                slots[position] = Slot::Read(index);
            }
        }
        let series = |input: &Input| Series {
            input: input.clone(),
            data: Vec::new(),
            conversions: Vec::new(),
        };
        let mut evidence: Vec<_> =
            inputs.iter().map(|it| Evidence::new(it.column.kind())).collect();
        // A mark that an option gave leaves no doubt.
        evidence.iter_mut().for_each(|seen| seen.shows_decimals = conventions.is_mark_given());
        Self {
            reading,
            slots,
            conventions,
            frame: Frame { series: inputs.iter().map(series).collect(), rows: Vec::new() },
            evidence,
            marks: Vec::new(),
            faults: vec![Vec::new(); inputs.len() + 1],
            more_faults: 0,
            ragged: Vec::new(),
            first_unheaded: None,
        }
    }

    fn slot(&self, position: usize) -> Slot {
        self.slots.get(position).copied().unwrap_or(Slot::Unheaded)
    }

    /// Files that were joined end to end have their header more than once.
    fn repeats_header(&self, row: &Row<'_>) -> bool {
        let headers = &self.reading.heading.headers;
        row.cells.len() == headers.len()
            && row.cells.iter().zip(headers).all(|((_, value), header)| {
                matches!(value, Value::Text(text) if text.len() >= header.text.len() && one_line(text) == header.text)
            })
    }

    fn add_row(&mut self, row: &Row<'_>, pool: &mut Pool) {
        let index = self.frame.rows.len();
        let mut marks = Marks { is_hidden: row.is_hidden, ..Marks::default() };
        self.conventions.row = row.number;
        self.frame.rows.push(row.number);
        self.frame.series.iter_mut().for_each(|series| series.data.push(Datum::BLANK));
        for (position, value) in &row.cells {
            match self.slot(*position) {
                Slot::Read(at) => {
                    let (series, seen) = (&mut self.frame.series[at], &mut self.evidence[at]);
                    match self.conventions.datum(value, &mut series.input, seen, pool) {
                        Ok(datum) => {
                            series.data[index] = datum;
                            marks.has_number |= seen.kind != Kind::Name && !datum.is_blank();
                        }
                        Err(cause) => {
                            let fault =
                                format!("row {}, {}: {cause}", row.number, series.input.label);
                            marks.has_fault = true;
                            self.add_fault(at, row, fault);
                        }
                    }
                }
                Slot::History => marks.has_number = true,
                Slot::Skipped => {
                    marks.says_total |= matches!(value, Value::Text(it) if is_total_word(it))
                }
                Slot::Unheaded => self.note_unheaded(row, *position),
            }
        }
        for position in &row.merged {
            if let Slot::Read(at) = self.slot(*position) {
                self.evidence[at].merged.add(row.number);
            }
        }
        if let (Some(width), Some(expected)) = (row.width, self.reading.heading.width)
            && !(self.slots.len()..=expected).contains(&width)
            && self.ragged.len() < FAULTS_HELD
        {
            self.ragged.push((row.number, width));
        }
        self.marks.push(marks);
    }

    fn add_fault(&mut self, column: usize, row: &Row<'_>, fault: String) {
        if self.faults[column].len() < FAULTS_HELD {
            self.faults[column].push((row.number, fault));
        } else {
            self.more_faults += 1;
        }
    }

    fn note_unheaded(&mut self, row: &Row<'_>, position: usize) {
        let place = || format!("row {}, column {}", row.number, column_letters(position));
        if row.width.is_some() && position >= self.slots.len() {
            let cause =
                "a value beyond the last header; a cell that holds the separator needs quotes";
            self.add_fault(self.reading.inputs.len(), row, format!("{}: {cause}", place()));
        } else if self.first_unheaded.is_none() {
            self.first_unheaded =
                Some(format!("values with no header were not read, first at {}", place()));
        }
    }

    fn finish(mut self, pool: &mut Pool, findings: &mut Findings) -> (Frame, Conventions) {
        let heading = self.reading.heading;
        let hidden = self.frame.rows.iter().zip(&self.marks).filter(|(_, marks)| marks.is_hidden);
        let hidden: Rows = hidden.map(|(row, _)| *row).collect();
        let left_out = tidy::tidy(&mut self.frame, &self.marks, &self.evidence, pool, findings);
        let counts = |row: &u32| left_out.binary_search(row).is_err();
        for faults in &self.faults {
            findings.refuse_some(faults.iter().filter(|(row, _)| counts(row)).map(|(_, it)| it));
        }
        findings.problems.count += self.more_faults;
        if self.frame.rows.is_empty() && self.faults.iter().flatten().all(|(row, _)| *row != 0) {
            findings.refuse(format_args!(
                "there are no rows below the header in row {}",
                heading.number
            ));
        }
        findings.warnings.extend(self.first_unheaded);
        if let Some((row, width)) = self.ragged.iter().find(|(row, _)| counts(row)) {
            findings.warn(format_args!(
                "row {row} has {width} cells and the header has {}; check that its values stand \
                 in their columns",
                heading.width.unwrap_or_default()
            ));
        }
        if hidden.count > 0 {
            findings.warn(format_args!(
                "{hidden}: {} hidden or filtered out, and read all the same; delete what should \
                 not be planned",
                if hidden.count == 1 {
                    "1 row is".into()
                } else {
                    format!("{} rows are", hidden.count)
                }
            ));
        }
        let shows_decimals = self.evidence.iter().any(|seen| seen.shows_decimals);
        for (series, seen) in self.frame.series.iter_mut().zip(&self.evidence) {
            seen.report(series, self.conventions.mark, shows_decimals, findings);
        }
        if let Some(series) = self.frame.get(Column::Currency) {
            check_currencies(series, &self.frame.rows, pool, findings);
        }
        (self.frame, self.conventions)
    }
}
