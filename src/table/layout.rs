//! Which column each header and setting gives, and how its values are converted.

use foldhash::HashSet;

use super::column::{CATALOGUE, Column, Kind};
use super::error::TableError;
use super::header::{HeaderRow, Meaning, lookalikes, plain};
use super::text::{printable, quoted, trimmed};
use super::timescale::{self, Scale};
use super::unit::{TimeUnit, Unit};
use crate::api::v1;

/// Unknown headers that a warning lists by name.
const UNKNOWN_LISTED: usize = 50;

/// Where a column's values come from.
#[derive(Debug, PartialEq)]
pub(super) enum Feed {
    /// The file's cells at this position.
    Cells(usize),
    /// One value for every row.
    Setting(String),
}

/// A column that is read.
#[derive(Debug)]
pub(super) struct Input {
    pub(super) column: Column,
    pub(super) header: String,
    pub(super) feed: Feed,
    pub(super) unit: Unit,
    pub(super) scale: Scale,
    /// How a message names it.
    pub(super) label: String,
    conversions: Vec<String>,
}

impl Input {
    fn new(column: Column, unit: Unit, header: &str, feed: Feed) -> Self {
        let label = label(header, &feed);
        let header = header.to_owned();
        Self { column, header, feed, unit, scale: Scale::ONE, label, conversions: Vec::new() }
    }

    /// A floor from an option leaves rows without failures as the file has them.
    pub(super) fn is_floor_setting(&self) -> bool {
        self.column.is_service_floor() && matches!(&self.feed, Feed::Setting(v) if !v.is_empty())
    }

    /// Whether its values depend on the unit of time, which its header does not name.
    pub(super) fn lacks_time_unit(&self) -> bool {
        let kind = self.column.kind();
        (kind == Kind::Time || kind.is_per_time())
            && timescale::named_unit(kind, self.unit).is_none()
    }
}

/// How a table's rows are to be read.
pub(super) struct Layout<'a> {
    pub(super) header: &'a HeaderRow,
    /// The file's columns in its order, then the settings.
    pub(super) inputs: Vec<Input>,
    pub(super) time_unit: Option<TimeUnit>,
    /// Whether an option gave the unit, so that columns need not name theirs.
    pub(super) time_unit_is_given: bool,
    pub(super) warnings: Vec<String>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(
        header: &'a HeaderRow,
        options: &v1::TableOptions,
    ) -> Result<Self, TableError> {
        let mut layout = Self {
            header,
            inputs: Vec::new(),
            time_unit: None,
            time_unit_is_given: !options.time_unit.is_empty(),
            warnings: Vec::new(),
        };
        let mut problems = TableError::default();
        let settings = settings(options, &mut problems);
        let headers = layout.headers_to_read(&options.ignore_columns);
        let unknown = layout.add_columns(&headers, &settings, &mut problems);
        layout.inputs.extend(settings);
        layout.judge_unknown(&unknown, &mut problems);
        problems.into_result()?;
        if layout.input(Column::Site).is_none() {
            return Err(format!("row {}: no column is headed \"site\"", header.number).into());
        }
        layout.require_failures(&unknown)?;
        layout.drop_needless_usage();
        layout.convert_units(&options.time_unit)?;
        Ok(layout)
    }

    pub(super) fn input(&self, column: Column) -> Option<&Input> {
        self.inputs.iter().find(|input| input.column == column)
    }

    pub(super) fn readings(&self) -> Vec<v1::ColumnReading> {
        let reading = |input: &Input| v1::ColumnReading {
            header: input.header.clone(),
            field: input.column.field().name().into(),
            conversion: input.conversions.join("; "),
        };
        self.inputs.iter().map(reading).collect()
    }

    fn headers_to_read(&mut self, ignored: &[String]) -> Vec<&'a (usize, String)> {
        let cells = &self.header.cells;
        let written: HashSet<_> = cells.iter().map(|(_, header)| header.as_str()).collect();
        // The exact spelling comes first, so that one of "Stock" and "stock" can be kept.
        let (exact, mut loose): (Vec<_>, Vec<_>) =
            ignored.iter().map(String::as_str).partition(|name| written.contains(name));
        let exact: HashSet<_> = exact.into_iter().collect();
        let loose_keys: HashSet<_> = loose.iter().map(|name| plain(name)).collect();

        let written_keys: HashSet<_> = written.into_iter().map(plain).collect();
        loose.retain(|name| !written_keys.contains(&plain(name)));
        if !loose.is_empty() {
            let names = listed(&loose);
            self.warnings.push(format!("the ignore-column option matches no header: {names}"));
        }
        let is_ignored =
            |header: &str| exact.contains(header) || loose_keys.contains(&plain(header));
        cells.iter().filter(|(_, header)| !is_ignored(header)).collect()
    }

    /// Adds the known columns that no setting replaces, and returns the unknown headers.
    fn add_columns(
        &mut self,
        headers: &[&'a (usize, String)],
        settings: &[Input],
        problems: &mut TableError,
    ) -> Vec<&'a str> {
        let row = self.header.number;
        let is_replaced = |column: Column| {
            settings.iter().any(|set| set.column.overlaps(column) && !set.is_floor_setting())
        };
        let has_mtbf = settings.iter().any(|set| set.column == Column::Mtbf)
            || headers.iter().any(|(_, h)| Meaning::of(h).column() == Some(Column::Mtbf));
        let mut unknown = Vec::new();
        for (position, header) in headers {
            let place = || format!("row {row}, column {}", quoted(header));
            match Meaning::of(header) {
                meaning if meaning.column().is_some_and(is_replaced) => {}
                Meaning::BadUnit(Column::Usage) if !has_mtbf => unknown.push(header.as_str()),
                Meaning::Unknown => unknown.push(header.as_str()),
                Meaning::BadUnit(column) => problems.add(format_args!(
                    "{}: {}, or leave the column out with the ignore-column option",
                    place(),
                    bad_unit(column)
                )),
                Meaning::Known(column, unit) => match self.input(column) {
                    Some(earlier) => problems.add(format_args!(
                        "{}: {} gives {} too; remove one, or use the ignore-column option",
                        place(),
                        earlier.label,
                        column.name()
                    )),
                    None => {
                        self.inputs.push(Input::new(column, unit, header, Feed::Cells(*position)))
                    }
                },
            }
        }
        unknown
    }

    fn judge_unknown(&mut self, unknown: &[&str], problems: &mut TableError) {
        let has = |column: Column| {
            let stands_in = |other: Column| {
                other.overlaps(column) || other.is_service_floor() && column.is_service_floor()
            };
            self.inputs.iter().any(|input| stands_in(input.column))
        };
        for header in unknown.iter().filter(|header| Meaning::of(header) == Meaning::Unknown) {
            let names: Vec<_> = lookalikes(header, has).into_iter().map(explained).collect();
            if !names.is_empty() {
                problems.add(format_args!(
                    "row {}, column {}: not a known column. If it means {}, rename it; if not, \
                     leave it out with the ignore-column option",
                    self.header.number,
                    quoted(header),
                    names.join(" or ")
                ));
            }
        }
        if !unknown.is_empty() {
            self.warnings.push(format!("unknown columns were not read: {}", listed(unknown)));
        }
    }

    /// Without failures every plan is empty, and an unknown column most likely holds them.
    fn require_failures(&self, unknown: &[&str]) -> Result<(), String> {
        let gives_failures = |input: &Input| input.column.overlaps(Column::FailureRate);
        if unknown.is_empty() || self.inputs.iter().any(gives_failures) {
            return Ok(());
        }
        Err(format!(
            "row {}: no column gives failures, and these are not known: {}. Rename one to \
             failure_rate or mtbf, or leave them out with the ignore-column option",
            self.header.number,
            listed(unknown)
        ))
    }

    fn drop_needless_usage(&mut self) {
        if let (None, Some(usage)) = (self.input(Column::Mtbf), self.input(Column::Usage)) {
            self.warnings.push(format!("{} was not read: it serves only an MTBF", usage.label));
            self.inputs.retain(|input| input.column != Column::Usage);
        }
    }

    fn convert_units(&mut self, option: &str) -> Result<(), String> {
        let named =
            self.inputs.iter().filter_map(|i| timescale::named_unit(i.column.kind(), i.unit));
        self.time_unit = timescale::choose(option, named)?;
        for input in &mut self.inputs {
            input.conversions = notes(input);
            let conversion = self
                .time_unit
                .and_then(|target| timescale::conversion(input.column.kind(), input.unit, target));
            if let Some((scale, words)) = conversion {
                input.scale = scale;
                input.conversions.push(words);
            }
        }
        Ok(())
    }
}

fn settings(options: &v1::TableOptions, problems: &mut TableError) -> Vec<Input> {
    let mut settings: Vec<Input> = Vec::new();
    // Any more than there are columns must hold a fault, and the first is enough.
    for (header, value) in options.set_columns.iter().take(CATALOGUE.len() + 1) {
        let feed = Feed::Setting(trimmed(value).to_owned());
        let place = label(header, &feed);
        match Meaning::of(header) {
            Meaning::Known(column, unit) => {
                match settings.iter().find(|earlier| earlier.column.overlaps(column)) {
                    Some(other) => {
                        problems.add(format_args!("{place}: {} sets it too", other.label))
                    }
                    None => settings.push(Input::new(column, unit, header, feed)),
                }
            }
            Meaning::BadUnit(column) => problems.add(format_args!("{place}: {}", bad_unit(column))),
            Meaning::Unknown => {
                let names: Vec<_> =
                    lookalikes(header, |_| false).into_iter().map(Column::name).collect();
                let hint = if names.is_empty() { "" } else { "; try " };
                problems
                    .add(format_args!("{place}: not a known column{hint}{}", names.join(" or ")));
            }
        }
    }
    settings
}

fn label(header: &str, feed: &Feed) -> String {
    match feed {
        Feed::Cells(_) => format!("column {}", quoted(header)),
        Feed::Setting(_) => format!("set column {}", quoted(header)),
    }
}

/// What is done to a column's values, apart from the unit of time.
fn notes(input: &Input) -> Vec<String> {
    let mut notes = Vec::new();
    match &input.feed {
        Feed::Cells(_) => {}
        Feed::Setting(value) if value.is_empty() => notes.push("unset in every row".into()),
        Feed::Setting(value) => {
            let rows = if input.is_floor_setting() { "row with failures" } else { "row" };
            notes.push(format!("set to {} in every {rows}", printable(value)));
        }
    }
    if input.unit.percent {
        notes.push("percent to share".into());
    }
    match input.column {
        Column::Nrts => notes.push("1 - NRTS".into()),
        Column::Mtbf => notes.push("fleet_size x quantity_per_system x usage / MTBF".into()),
        _ => {}
    }
    notes
}

/// A column's name, with its meaning where a planner could take it the wrong way round.
fn explained(column: Column) -> &'static str {
    match column {
        Column::Nrts => "nrts (the share not repaired here, scrapped only if there is no supplier)",
        other => other.name(),
    }
}

fn bad_unit(column: Column) -> String {
    let (name, example) = (column.name(), Unit::example(column.kind()));
    format!("the unit is not one that {name} can have; write it like \"{name} {example}\"")
}

fn listed(headers: &[&str]) -> String {
    let names: Vec<_> = headers.iter().take(UNKNOWN_LISTED).map(|header| quoted(header)).collect();
    match headers.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}
