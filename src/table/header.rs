//! Finding the header row, and what each header means.

use std::ops::ControlFlow;

use unicode_normalization::UnicodeNormalization;

use super::column::{CATALOGUE, Column, Kind};
use super::row::{Row, Source, Value};
use super::text::one_line;
use super::unit::{Measure, TimeUnit, Unit};

/// Rows that are searched for the header, not counting empty ones.
const ROWS_SEARCHED: usize = 30;
/// Cells of each that are looked at in the search.
const CELLS_SEARCHED: usize = 300;
/// Longer text is no column's name.
const MAX_HEADER_BYTES: usize = 120;
/// No column's name has more words.
const MAX_NAME_WORDS: usize = 6;

/// The row that names the columns.
#[derive(Debug)]
pub(super) struct HeaderRow {
    pub(super) number: u32,
    pub(super) cells: Vec<(usize, String)>,
    pub(super) width: Option<usize>,
    /// How many different columns it names.
    pub(super) known: usize,
    pub(super) has_site: bool,
}

impl HeaderRow {
    /// The first of the top rows that names the most columns.
    pub(super) fn find(source: &mut dyn Source) -> Result<Option<Self>, String> {
        let mut best: Option<Self> = None;
        let mut searched = 0;
        let outcome = source.scan(&mut |row| {
            if let Some(header) = Self::from_row(row)
                && best.as_ref().is_none_or(|best| header.known > best.known)
            {
                best = Some(header);
            }
            searched += 1;
            if searched < ROWS_SEARCHED {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        // A fault below the header is reported when the rows are read.
        if best.is_some() { Ok(best) } else { outcome.map(|()| None) }
    }

    pub(super) fn missing() -> String {
        format!(
            "no header was found in the first {ROWS_SEARCHED} rows; a table needs a row that names \
             its columns, such as site, supplier, failure_rate and repair_time"
        )
    }

    fn from_row(row: &Row<'_>) -> Option<Self> {
        let texts = row.cells.iter().filter_map(|(position, value)| match value {
            Value::Text(text) => Some((*position, one_line(text).into_owned())),
            Value::Number(number, _) => Some((*position, number.to_string())),
            Value::Unusable(_) => None,
        });
        let meanings = texts.clone().take(CELLS_SEARCHED).map(|(_, text)| Meaning::of(&text));
        let mut columns: Vec<_> = meanings.filter_map(Meaning::column).collect();
        columns.sort();
        columns.dedup();
        let has_site = columns.contains(&Column::Site);
        (has_site || columns.len() > 1).then(|| Self {
            number: row.number,
            cells: texts.collect(),
            width: row.width,
            known: columns.len(),
            has_site,
        })
    }
}

/// What a header stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    Known(Column, Unit),
    /// A known name with a unit that is not known, or does not suit it.
    BadUnit(Column),
    Unknown,
}

impl Meaning {
    /// Takes the longest run of leading words that names a column, and the rest as its unit.
    pub(super) fn of(header: &str) -> Self {
        if header.len() > MAX_HEADER_BYTES {
            return Self::Unknown;
        }
        let spaced = spaced(header);
        let (name, note) = spaced.split_once('(').unwrap_or((&spaced, ""));
        let mut words: Vec<_> = name.split_whitespace().collect();
        let period = words.first().and_then(|word| period_of(word));
        words.drain(..usize::from(period.is_some()));
        let name_length = words.len();
        let note: Vec<_> = note.split([' ', '(']).filter(|word| !word.is_empty()).collect();
        words.extend(&note);

        for length in (1..=words.len().min(MAX_NAME_WORDS)).rev() {
            let key = key_of(&words[..length]);
            let Some(column) = Column::from_key(&key) else { continue };
            let mut rest = words[length..].to_vec();
            let is_whole_name = length == name_length;
            // "Site (ICAO code)" and "Repair time (TAT)" only explain the name.
            let is_explained =
                column.kind() == Kind::Name || Column::from_key(&key_of(&note)) == Some(column);
            if is_whole_name && is_explained {
                rest.clear();
            }
            rest.extend(period.iter().flat_map(|period| ["per", period]));
            return match Unit::parse(&rest, column.kind()) {
                Some(unit) if key.ends_with("hours") => {
                    let hours = Measure::Time(TimeUnit::Hour);
                    Self::Known(column, Unit { measure: unit.measure.or(Some(hours)), ..unit })
                }
                Some(unit) => Self::Known(column, unit),
                None if column.kind() == Kind::Name => Self::Unknown,
                None if is_whole_name || rest.iter().any(|word| is_unit_word(word)) => {
                    Self::BadUnit(column)
                }
                None => Self::Unknown,
            };
        }
        Self::Unknown
    }

    pub(super) fn column(self) -> Option<Column> {
        match self {
            Self::Known(column, _) | Self::BadUnit(column) => Some(column),
            Self::Unknown => None,
        }
    }
}

/// The columns that an unknown header may stand for. `has` tells which the table has already.
pub(super) fn lookalikes(header: &str, has: impl Fn(Column) -> bool) -> Vec<Column> {
    if header.len() > MAX_HEADER_BYTES {
        return Vec::new();
    }
    let spaced = spaced(header);
    let name = spaced.split('(').next().unwrap_or_default();
    let words: Vec<_> = name.split_whitespace().collect();
    let unit_start = words.iter().skip(1).position(|word| is_unit_word(word) || *word == "in");
    let key = key_of(&words[..unit_start.map_or(words.len(), |at| at + 1)]);

    let closeness = CATALOGUE.iter().filter_map(|entry| {
        let is_absent = !has(entry.column);
        let alike = entry.words.split(' ').filter(|word| word.len().abs_diff(key.len()) <= 2);
        let misspelt = alike.filter_map(|word| {
            let slips = strsim::osa_distance(&key, word);
            // Short words are one slip from many others: "size" is not "site" if that is there.
            let allowed =
                if word.len() >= 8 { 2 } else { usize::from(is_absent && word.len() > 3) };
            (slips <= allowed).then_some(slips)
        });
        // "Days between failures" holds a word of the failure rate, but is its inverse.
        let is_interval = words.contains(&"between");
        let hinter = match entry.column {
            Column::Mtbf if is_interval => &CATALOGUE[Column::FailureRate as usize],
            Column::FailureRate if is_interval => return None,
            _ => entry,
        };
        let is_hinted = entry.doubtful_words.split_whitespace().any(|word| word == key)
            || hinter.words.split(' ').any(|word| word.len() >= 8 && key.contains(word))
            || entry.kind != Kind::Name && words.iter().any(|w| is_trade_term(w, entry.column));
        Some((misspelt.min().or((is_absent && is_hinted).then_some(3))?, entry.column))
    });
    let closeness: Vec<_> = closeness.collect();
    let closest = closeness.iter().map(|(distance, _)| *distance).min();
    closeness.into_iter().filter(|(d, _)| Some(*d) == closest).map(|(_, column)| column).collect()
}

/// A header in lower case with only its letters, digits and signs, for telling two apart.
pub(super) fn plain(header: &str) -> String {
    spaced(header).replace([' ', '('], "")
}

/// Lower-case words with spaces between. `(` stands for any opening bracket, and `per` for `/`.
fn spaced(header: &str) -> String {
    let mut spaced = String::new();
    for c in header.nfkc().flat_map(char::to_lowercase) {
        match c {
            '(' | '[' | '{' => spaced.push('('),
            '/' => spaced.push_str(" per "),
            '%' | '$' | '€' | '£' | '¥' | '₹' | '₩' => spaced.extend([' ', c, ' ']),
            c if c.is_alphanumeric() => spaced.push(c),
            _ => spaced.push(' '),
        }
    }
    spaced
}

fn key_of(words: &[&str]) -> String {
    if words == ["p", "per", "n"] { "pn".into() } else { words.concat() }
}

/// The unit in "annual demand" and the like.
fn period_of(word: &str) -> Option<&'static str> {
    match word {
        "hourly" => Some("hour"),
        "daily" => Some("day"),
        "weekly" => Some("week"),
        "monthly" => Some("month"),
        "yearly" | "annual" => Some("year"),
        _ => None,
    }
}

fn is_unit_word(word: &str) -> bool {
    matches!(word, "per" | "%") || TimeUnit::from_word(word).is_some()
}

/// An abbreviation that gives a header away wherever it stands, as in "Depot TAT".
fn is_trade_term(word: &str, column: Column) -> bool {
    matches!(word, "tat" | "ost" | "mtbf" | "mtbur" | "nrts" | "qpa")
        && Column::from_key(word) == Some(column)
}
