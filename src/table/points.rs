//! The rows below the header, to stock points.

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::column::Column;
use super::error::TableError;
use super::layout::{Feed, Input, Layout};
use super::number::DecimalMark;
use super::record::Record;
use super::removals::{self, Life};
use super::review;
use super::row::{Row, Source, Value, column_letters};
use super::text::one_line;
use super::values::Conventions;
use crate::api::v1;

/// What the rows held.
pub(super) struct Points {
    pub(super) system: v1::System,
    /// Each stock point's row number.
    pub(super) rows: Vec<u32>,
    pub(super) decimal_mark: Option<DecimalMark>,
    pub(super) warnings: Vec<String>,
}

pub(super) fn read(
    source: &mut dyn Source,
    layout: &Layout<'_>,
    mark: Option<DecimalMark>,
    max_rows: usize,
) -> Result<Points, TableError> {
    let conventions = Conventions::new(mark, source.is_comma_separated());
    let mut reader = Reader::run(source, layout, conventions, max_rows)?;
    if reader.conventions.met_ambiguity && reader.conventions.mark.is_some() {
        // A later cell showed what the earlier 1,234 meant.
        let conventions = reader.conventions.clone();
        drop(reader);
        reader = Reader::run(source, layout, conventions, max_rows)?;
    }
    reader.finish()
}

/// What stands above a position in the file.
#[derive(Clone, Copy)]
enum Slot<'a> {
    Read(&'a Input),
    Skipped,
    Unheaded,
}

struct Reader<'a> {
    layout: &'a Layout<'a>,
    /// By position, up to the last header.
    slots: Vec<Slot<'a>>,
    /// The settings that hold in every row, with their values as a cell would give them.
    settings: Vec<(&'a Input, Value<'a>)>,
    conventions: Conventions,
    /// Settings are typed on a command line, and say nothing about the file's decimal mark.
    setting_conventions: Conventions,
    points: Vec<v1::StockPoint>,
    rows: Vec<u32>,
    lives: Vec<Life>,
    time_unit_label: String,
    first_unheaded: Option<String>,
    first_ragged: Option<String>,
    problems: TableError,
}

impl<'a> Reader<'a> {
    fn run(
        source: &mut dyn Source,
        layout: &'a Layout<'a>,
        conventions: Conventions,
        max_rows: usize,
    ) -> Result<Self, TableError> {
        let mut reader = Self::new(layout, conventions)?;
        // Growing by doubling would double the peak memory.
        reader.points.reserve(source.expected_rows().min(max_rows));
        let outcome = source.scan(&mut |row| {
            if row.number <= layout.header.number || reader.repeats_header(row) {
                return ControlFlow::Continue(());
            }
            if !row.cells.iter().any(|(position, _)| reader.is_headed(*position)) {
                // A note beside the table is no stock point.
                row.cells.iter().for_each(|(position, _)| reader.note_unheaded(row, *position));
                return ControlFlow::Continue(());
            }
            if reader.points.len() == max_rows {
                let row = row.number;
                reader.problems.add(format_args!("row {row}: the limit is {max_rows} rows"));
                return ControlFlow::Break(());
            }
            reader.add_row(row);
            ControlFlow::Continue(())
        });
        if let Err(problem) = outcome {
            reader.problems.add(problem);
        }
        Ok(reader)
    }

    fn new(layout: &'a Layout<'a>, mut conventions: Conventions) -> Result<Self, TableError> {
        let last = layout.header.cells.iter().map(|(position, _)| *position).max();
        let mut slots = vec![Slot::Unheaded; last.map_or(0, |last| last + 1)];
        for (position, _) in &layout.header.cells {
            slots[*position] = Slot::Skipped;
        }
        let mut problems = TableError::default();
        let mut setting_conventions = Conventions::new(conventions.mark, true);
        let mut settings = Vec::new();
        for input in &layout.inputs {
            let mut outcome = input.unit.currency.map_or(Ok(()), |c| conventions.note_currency(c));
            match &input.feed {
                Feed::Cells(position) => slots[*position] = Slot::Read(input),
                Feed::Setting(text) if text.is_empty() => {}
                Feed::Setting(text) => {
                    let value = Value::Text(Cow::Borrowed(text.as_str()));
                    let trial = Record::default().set(input, &value, &mut setting_conventions);
                    outcome = outcome.and(trial);
                    settings.push((input, value));
                }
            }
            if let Err(cause) = outcome {
                problems.add(format_args!("{}: {cause}", input.label));
            }
        }
        problems.into_result()?;
        Ok(Self {
            layout,
            slots,
            settings,
            conventions,
            setting_conventions,
            points: Vec::new(),
            rows: Vec::new(),
            lives: Vec::new(),
            time_unit_label: String::new(),
            first_unheaded: None,
            first_ragged: None,
            problems: TableError::default(),
        })
    }

    fn is_headed(&self, position: usize) -> bool {
        matches!(self.slots.get(position), Some(Slot::Read(_) | Slot::Skipped))
    }

    /// Files that were joined end to end have their header more than once.
    fn repeats_header(&self, row: &Row<'_>) -> bool {
        let headers = &self.layout.header.cells;
        row.cells.len() == headers.len()
            && row.cells.iter().zip(headers).all(
                |((_, value), (_, header))| matches!(value, Value::Text(text) if one_line(text) == *header),
            )
    }

    fn add_row(&mut self, row: &Row<'_>) {
        let mut record = Record::default();
        self.conventions.row = row.number;
        for (position, value) in &row.cells {
            match self.slots.get(*position) {
                Some(Slot::Read(input)) => {
                    if let Err(cause) = record.set(input, value, &mut self.conventions) {
                        self.problems
                            .add(format_args!("row {}, {}: {cause}", row.number, input.label));
                    }
                }
                Some(Slot::Skipped) => {}
                Some(Slot::Unheaded) | None => self.note_unheaded(row, *position),
            }
        }
        for (input, value) in self.settings.iter().filter(|(input, _)| !input.is_floor_setting()) {
            if let Err(cause) = record.set(input, value, &mut self.setting_conventions) {
                self.problems.add(format_args!("row {}, {}: {cause}", row.number, input.label));
            }
        }
        self.note_width(row);
        self.note_time_unit(row, record.time_unit);
        if let Some(mtbf) = record.mtbf {
            self.lives.push(Life { index: self.points.len(), mtbf, usage: record.usage });
        }
        self.points.push(record.point);
        self.rows.push(row.number);
    }

    fn note_unheaded(&mut self, row: &Row<'_>, position: usize) {
        let place = || format!("row {}, column {}", row.number, column_letters(position));
        if row.width.is_some() && position >= self.slots.len() {
            self.problems.add(format_args!(
                "{}: a value beyond the last header; a cell that holds the separator needs quotes",
                place()
            ));
        } else if self.first_unheaded.is_none() {
            self.first_unheaded =
                Some(format!("values with no header were not read, first at {}", place()));
        }
    }

    fn note_width(&mut self, row: &Row<'_>) {
        if let (Some(width), Some(expected)) = (row.width, self.layout.header.width)
            && !(self.slots.len()..=expected).contains(&width)
            && self.first_ragged.is_none()
        {
            self.first_ragged = Some(format!(
                "row {} has {width} cells and the header has {expected}; check that its values \
                 stand in their columns",
                row.number
            ));
        }
    }

    fn note_time_unit(&mut self, row: &Row<'_>, label: Option<String>) {
        match label {
            Some(label) if self.time_unit_label.is_empty() => self.time_unit_label = label,
            Some(label) if label != self.time_unit_label => self.problems.add(format_args!(
                "row {}, column \"time_unit\": it differs from the rows above; a table has one unit",
                row.number
            )),
            _ => {}
        }
    }

    fn finish(mut self) -> Result<Points, TableError> {
        let layout = self.layout;
        for conventions in [&self.conventions, &self.setting_conventions] {
            review::check_percents(conventions, layout, &mut self.problems);
        }
        self.problems.into_result()?;
        if self.points.is_empty() {
            return Err(format!(
                "there are no rows below the header in row {}",
                layout.header.number
            )
            .into());
        }
        let mut warnings: Vec<_> =
            self.first_unheaded.into_iter().chain(self.first_ragged).collect();
        if review::ends_in_totals(&self.points) {
            self.points.pop();
            self.lives.retain(|life| life.index < self.points.len());
            warnings.extend(
                self.rows.pop().map(|row| format!("row {row} holds totals and was not read")),
            );
        }
        let has_usage = self.lives.iter().any(|life| life.usage.is_some());
        let time_unit = review::time_unit(&self.points, has_usage, self.time_unit_label, layout)?;
        removals::set_failure_rates(&mut self.points, &self.rows, &self.lives, layout)?;
        for (input, value) in self.settings.iter().filter(|(input, _)| input.is_floor_setting()) {
            let floor = Some(self.setting_conventions.number(value, input)?);
            for point in self.points.iter_mut().filter(|point| point.failure_rate > 0.0) {
                match input.column {
                    Column::MinReadyRate => point.min_ready_rate = floor,
                    _ => point.min_fill_rate = floor,
                }
            }
        }
        warnings.extend(review::warnings(&self.points, &self.rows, layout));
        Ok(Points {
            system: v1::System { time_unit, stock_points: self.points },
            rows: self.rows,
            decimal_mark: self.conventions.mark,
            warnings,
        })
    }
}
