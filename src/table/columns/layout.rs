//! Which column each header and setting gives.

use std::sync::LazyLock;

use super::advice::{bad_unit, unit_remedy};
use super::catalogue::{CATALOGUE, Column};
use super::column::Kind;
use super::counts::Counts;
use super::heading::{Header, Heading};
use super::mapping::{Target, Vocabulary, named};
use super::meaning::Meaning;
use crate::api::v1;
use crate::table::findings::{Findings, ignore_option, map_option};
use crate::table::grid::column_letters;
use crate::table::history::EVIDENCE;
use crate::table::result_sheet;
use crate::table::text::{listed, plain, quoted, spaced, trimmed};
use crate::table::unit::{Measure, TimeUnit, Unit};

/// Where a column's values come from.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::table) enum Feed {
    /// The file's cells at this position.
    Cells(usize),
    /// One value for every row.
    Setting(String),
}

/// A column that is read.
#[derive(Clone, Debug)]
pub(in crate::table) struct Input {
    pub(in crate::table) column: Column,
    pub(in crate::table) header: String,
    pub(in crate::table) feed: Feed,
    pub(in crate::table) unit: Unit,
    /// How a message names it.
    pub(in crate::table) label: String,
    /// Whether an option says what it means.
    pub(in crate::table) is_mapped: bool,
    rank: usize,
}

impl Input {
    fn new(column: Column, unit: Unit, header: &str, feed: Feed) -> Self {
        let label = match feed {
            Feed::Cells(at) if header.is_empty() => format!("column {}", column_letters(at)),
            Feed::Cells(_) => format!("column {}", quoted(header)),
            Feed::Setting(_) => format!("set column {}", quoted(header)),
        };
        Self { column, header: header.to_owned(), feed, unit, label, is_mapped: false, rank: 0 }
    }

    /// A floor from an option leaves rows without failures as the file has them.
    pub(in crate::table) fn is_floor_setting(&self) -> bool {
        self.column.is_service_floor() && matches!(&self.feed, Feed::Setting(v) if !v.is_empty())
    }

    /// "Annual usage" counts units, unless it serves an MTBF.
    pub(in crate::table) fn may_be_demand(&self) -> bool {
        self.column == Column::Usage
            && self.unit.measure.is_none()
            && plain(&self.header).contains("usage")
    }

    /// Whether the user chose our name for it, and so can be taken to know its meaning.
    pub(in crate::table) fn is_ours(&self) -> bool {
        self.is_mapped || plain(&self.header).starts_with(&plain(self.column.name()))
    }

    /// The option that would give it this unit.
    pub(in crate::table) fn with_unit(&self, unit: &str) -> String {
        let target = format!("{} {unit}", self.column.name());
        match &self.feed {
            Feed::Cells(_) => map_option(&self.header, &target),
            Feed::Setting(value) => map_option(&target, value).replacen("--map", "--set", 1),
        }
    }
}

/// The columns that options set.
pub(in crate::table) fn settings(
    options: &v1::TableOptions,
    findings: &mut Findings,
) -> Vec<Input> {
    let mut settings: Vec<Input> = Vec::new();
    // Any more than there are columns must hold a fault, and the first is enough.
    for (header, value) in options.set_columns.iter().take(CATALOGUE.len() + 1) {
        let feed = Feed::Setting(trimmed(value).to_owned());
        let outcome = named(header).and_then(|(column, unit)| {
            match settings.iter().find(|earlier| earlier.column.overlaps(column)) {
                Some(other) => Err(format!("{} sets it too", other.label)),
                None => Ok(Input::new(column, unit, header, feed)),
            }
        });
        match outcome {
            Ok(input) => settings.push(input),
            Err(cause) => findings.refuse(format_args!("set column {}: {cause}", quoted(header))),
        }
    }
    settings
}

/// How one sheet's rows are to be read.
#[derive(Default)]
pub(in crate::table) struct Layout {
    pub(in crate::table) inputs: Vec<Input>,
    pub(in crate::table) unknown: Vec<Header>,
    /// Columns that were left unread for a fault in their header, or for a setting.
    pub(in crate::table) unread: Vec<Column>,
}

impl Layout {
    /// `title` is the name of the sheet or file, which can say what its "Quantity" counts.
    pub(in crate::table) fn new(
        heading: &Heading,
        title: &str,
        words: &Vocabulary,
        settings: &[Input],
        findings: &mut Findings,
    ) -> Self {
        let mut layout = Self::default();
        let (row, all) = (heading.number, &heading.headers);
        let output = plan_columns(all);
        let mut outputs = Vec::new();
        let claimed = heading.claim.as_ref().map_or(&[][..], |claim| &claim.positions);
        let set: Vec<_> = settings.iter().map(|setting| setting.column).collect();
        let counts = Counts::new(all, words, &set);
        for header in all.iter().filter(|header| !claimed.contains(&header.position)) {
            let target = words.target(header, all);
            let meaning = match (target, words.meaning(header, all)) {
                (Some(Target::Ignored), _) => continue,
                (None, _) if EVIDENCE.iter().any(|(name, _)| *name == header.text) => continue,
                (None, _) if output(header) => {
                    outputs.push(&header.text);
                    continue;
                }
                (None, Meaning::Unknown) => by_title(&header.text, title),
                (None, Meaning::Known(column, unit, _))
                    if is_range_end(header, column, unit, all) =>
                {
                    Meaning::BadUnit(column)
                }
                (_, meaning) => counts.recast(header, meaning),
            };
            let is_replaced = |column: Column| {
                settings.iter().any(|set| set.column.overlaps(column) && !set.is_floor_setting())
            };
            match meaning {
                _ if meaning.column().is_some_and(is_replaced) => {}
                // "Utilisation (%)" is no use of a system, nor "Fleet per site" a count of ours.
                Meaning::Unknown | Meaning::BadUnit(Column::Usage | Column::PriceUnit) => {
                    layout.unknown.push(header.clone());
                }
                Meaning::BadUnit(column) => layout.add_bad_unit(header, column, heading, findings),
                Meaning::Known(column, unit, rank) => {
                    let input =
                        Input::new(column, unit, &header.text, Feed::Cells(header.position));
                    let is_mapped = target.is_some();
                    let rank = if is_mapped { 0 } else { rank + 1 };
                    layout.inputs.push(Input { is_mapped, rank, ..input });
                }
            }
        }
        layout.keep_surest(row, findings);
        layout.find_item(heading, settings, findings);
        if !outputs.is_empty() {
            findings
                .note(format_args!("an earlier plan's results were not read: {}", listed(outputs)));
        }
        if let Some(above) = heading.units_above {
            findings.warn(format_args!(
                "row {above} was taken to give the units of the headers below it; check the \
                 conversions"
            ));
        }
        layout
    }

    pub(in crate::table) fn has(&self, column: Column) -> bool {
        self.inputs.iter().any(|input| input.column == column)
    }

    fn add_bad_unit(
        &mut self,
        header: &Header,
        column: Column,
        heading: &Heading,
        found: &mut Findings,
    ) {
        let text = &header.text;
        let place = format!("row {}, column {}", heading.number, quoted(text));
        let is_least_or_most = spaced(text).split([' ', '(']).any(|w| matches!(w, "min" | "max"));
        let is_plain_twin = |other: &Header| {
            matches!(Meaning::of(&other.with_unit()), Meaning::Known(same, unit, _)
                if same == column && !is_range_end(other, column, unit, &heading.headers))
        };
        if !is_least_or_most {
            let remedy = unit_remedy(&header.text, column);
            found.refuse(format_args!("{place}: {}. {remedy}", bad_unit(column)));
        } else if heading.headers.iter().take(300).any(is_plain_twin) {
            return self.unknown.push(header.clone());
        } else {
            let target = format!("{} {}", column.name(), Unit::example(column.kind()));
            found.refuse(format_args!(
                "{place}: this is a minimum or a maximum, not minutes, and a plan needs the mean. \
                 To use it all the same, add {} with its unit; or add {}",
                map_option(text, &target),
                ignore_option(text)
            ));
        }
        self.unread.push(column);
    }

    /// Of several headers for one column, reads the surest: "Part No." rather than "Item".
    fn keep_surest(&mut self, row: u32, findings: &mut Findings) {
        let mut all = std::mem::take(&mut self.inputs);
        all.sort_by_key(|input| input.rank);
        for input in all {
            let Some(first) = self.inputs.iter().find(|first| first.column == input.column) else {
                self.inputs.push(input);
                continue;
            };
            let (both, name) = (format!("{}: {}", input.label, first.label), input.column.name());
            if first.rank < input.rank {
                findings.warn(format_args!(
                    "{both} gives {name}, so this one was not read. To read it instead, add {}",
                    map_option(&input.header, name)
                ));
            } else if first.header == input.header {
                findings.refuse(format_args!("row {row}, {both} gives {name} too; remove one"));
            } else {
                let remedy = ignore_option(&input.header);
                findings.refuse(format_args!("row {row}, {both} gives {name} too; add {remedy}"));
            }
        }
        self.inputs.sort_by_key(|input| match input.feed {
            Feed::Cells(position) => position,
            Feed::Setting(_) => usize::MAX,
        });
    }

    /// A list with neither items nor sites names its parts in a description, or under no header.
    fn find_item(&mut self, heading: &Heading, settings: &[Input], findings: &mut Findings) {
        let is_set = settings.iter().any(|set| set.column == Column::Item);
        if is_set || self.has(Column::Item) || self.has(Column::Site) {
            return;
        }
        let is_name = |header: &Header| {
            let key = plain(&header.text);
            key.ends_with("description") || matches!(&*key, "name" | "nomenclature" | "id" | "code")
        };
        let (text, position) = match (heading.unheaded_names, self.unknown.iter().position(is_name))
        {
            (Some(position), _) => (String::new(), position),
            (None, Some(at)) => {
                let header = self.unknown.remove(at);
                (header.text, header.position)
            }
            (None, None) => return,
        };
        let input = Input::new(Column::Item, Unit::default(), &text, Feed::Cells(position));
        findings.note(format_args!("no column is headed item, so {} names the parts", input.label));
        self.inputs.insert(0, input);
    }
}

/// What a plan's headers start with, where it is written beside a table.
pub(in crate::table) const PLANNED: &str = "planned_";

pub(in crate::table) fn is_plan_header(header: &str) -> bool {
    static HEADERS: LazyLock<Vec<String>> = LazyLock::new(|| {
        let points = vec![v1::PointPlan { lateral_share: Some(0.0), ..Default::default() }];
        result_sheet(&v1::ResultPage { points, ..Default::default() }, v1::Section::Points).headers
    });
    let figure = ["_low", "_high", "_solver"].iter().find_map(|end| header.strip_suffix(end));
    header == "service_target" || HEADERS.iter().any(|own| own == figure.unwrap_or(header))
}

/// A test for the columns that hold an earlier plan. Some have the names of inputs.
fn plan_columns(all: &[Header]) -> impl Fn(&Header) -> bool {
    let position = |name: &str| all.iter().find(|h| h.text == name).map(|h| h.position);
    let is_plan = position("decided_by").is_some()
        || position("backorders").is_some() && position("ready_rate").is_some();
    let starts = ["ready_rate", "fill_rate", "backorders", "cost", "decided_by"].map(position);
    let start = starts.into_iter().flatten().min().filter(|_| is_plan);
    move |header| {
        let text = header.text.as_str();
        text.strip_prefix(PLANNED).is_some_and(is_plan_header)
            || start.is_some_and(|start| start <= header.position)
                && !matches!(text, "item" | "site" | "stock")
                && is_plan_header(text)
    }
}

/// What a vague header means on a sheet with this title.
fn by_title(header: &str, title: &str) -> Meaning {
    let title = plain(title);
    let is_about = |words: &[&str]| words.iter().any(|word| title.contains(word));
    let column = match &*plain(header) {
        "qty" | "quantity" if is_about(&["stock", "inventory", "onhand"]) => Column::Stock,
        "qty" | "quantity" if is_about(&["fitment", "fitted", "config"]) => {
            Column::QuantityPerSystem
        }
        "name" if is_about(&["sites", "bases", "stations", "locations"]) => Column::Site,
        _ => return Meaning::Unknown,
    };
    Meaning::Known(column, Unit::default(), 9)
}

/// Whether "TAT min" is the least of a range, and not in minutes: no other time is that short.
fn is_range_end(header: &Header, column: Column, unit: Unit, all: &[Header]) -> bool {
    let spaced = spaced(&header.with_unit());
    let words: Vec<_> = spaced.split_whitespace().collect();
    let has_twin = || {
        let twin = format!("{}max", plain(&header.text).trim_end_matches("min"));
        all.iter().any(|other| plain(&other.text).starts_with(&twin))
    };
    matches!(column.kind(), Kind::Time | Kind::Life)
        && unit.measure == Some(Measure::Time(TimeUnit::Minute))
        && matches!(words[..], [.., before, "min"] if before != "in" && !before.ends_with('('))
        && (has_twin() || !plain(&header.text).starts_with(&plain(column.name())))
}
