//! The user's own words for columns, which come before ours.

use foldhash::HashMap;

use super::advice::{bad_unit, lookalikes};
use super::catalogue::Column;
use super::heading::Header;
use super::meaning::{Meaning, is_unit_word, period_of};
use crate::api::v1;
use crate::table::findings::{Findings, map_option};
use crate::table::text::{listed, plain, spaced};
use crate::table::unit::{Scale, Unit};

/// More than any file has headers.
const MAX_ENTRIES: usize = 2000;

#[derive(Clone, Copy)]
pub(super) enum Target {
    Ignored,
    /// With the unit that the mapping names, and its factor.
    Mapped(Column, Unit, Scale),
}

pub(in crate::table) struct Vocabulary<'a> {
    /// By the header as the option spells it.
    exact: HashMap<&'a str, Target>,
    /// By its plain form, for those that no header spells exactly.
    loose: HashMap<String, (&'a str, Target)>,
}

impl<'a> Vocabulary<'a> {
    pub(in crate::table) fn new(options: &'a v1::TableOptions, findings: &mut Findings) -> Self {
        let ignored = options.ignore_columns.iter().take(MAX_ENTRIES);
        let mut exact: HashMap<_, _> = ignored.map(|name| (name.trim(), Target::Ignored)).collect();
        for (header, target) in options.column_mappings.iter().take(MAX_ENTRIES) {
            match Target::parse(target) {
                Ok(target) => drop(exact.entry(header.trim()).or_insert(target)),
                Err(cause) => {
                    findings.refuse(format_args!("{}: {cause}", map_option(header, target)))
                }
            }
        }
        let mut entries: Vec<_> = exact.iter().map(|(name, target)| (*name, *target)).collect();
        entries.sort_by_key(|(name, _)| *name);
        Self { exact, loose: entries.into_iter().map(|entry| (plain(entry.0), entry)).collect() }
    }

    /// Whether no option names `header`.
    pub(in crate::table) fn is_free(&self, header: &Header, all: &[Header]) -> bool {
        self.target(header, all).is_none()
    }

    /// What the options say of `header`. The exact spelling comes first, so that of "Stock" and
    /// "stock" one can be kept.
    pub(super) fn target(&self, header: &Header, all: &[Header]) -> Option<Target> {
        if self.exact.is_empty() {
            return None;
        }
        self.exact.get(header.text.as_str()).copied().or_else(|| {
            let (name, target) = self.loose.get(&plain(&header.text))?;
            (!all.iter().any(|other| other.text == *name)).then_some(*target)
        })
    }

    pub(in crate::table) fn column(&self, header: &Header, all: &[Header]) -> Option<Column> {
        self.meaning(header, all).column()
    }

    pub(super) fn meaning(&self, header: &Header, all: &[Header]) -> Meaning {
        match self.target(header, all) {
            Some(Target::Mapped(column, unit, factor)) => mapped(header, column, unit, factor),
            Some(Target::Ignored) | None => Meaning::of(&header.with_unit()),
        }
    }

    /// Warns of options that name none of `headers`: next month's export may have changed.
    pub(in crate::table) fn check_used<'h>(
        &self,
        headers: impl Iterator<Item = &'h Header>,
        findings: &mut Findings,
    ) {
        let mut unused = self.loose.clone();
        for header in headers {
            unused.remove(&plain(&header.text));
        }
        let mut unused: Vec<_> = unused.into_values().collect();
        unused.sort_by_key(|(name, _)| *name);
        let (ignored, mapped): (Vec<_>, Vec<_>) =
            unused.into_iter().partition(|(_, target)| matches!(target, Target::Ignored));
        for (option, names) in [("--ignore-column", ignored), ("--map", mapped)] {
            if !names.is_empty() {
                let names = listed(names.iter().map(|(name, _)| name));
                findings.warn(format_args!("{option} matches no header: {names}"));
            }
        }
    }
}

impl Target {
    /// Reads `repair_time (days)`, `unit_price*1000` or `unit_price/100`.
    fn parse(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Ok(Self::Ignored);
        }
        let number =
            |text: &str| text.trim().parse().ok().filter(|n: &f64| n.is_normal() && *n > 0.0);
        let over = text.rsplit_once('/').and_then(|(name, over)| Some((name, number(over)?)));
        let (name, factor) = match (text.rsplit_once('*'), over) {
            (Some((name, times)), _) => {
                let times = number(times).ok_or("the factor after * must be a number above 0")?;
                (name, Scale::ratio(times, 1.0))
            }
            (None, Some((name, over))) => (name, Scale::ratio(1.0, over)),
            (None, None) => (text, Scale::ONE),
        };
        named(name).map(|(column, unit)| Self::Mapped(column, unit, factor))
    }
}

/// The column and unit that an option names.
pub(super) fn named(name: &str) -> Result<(Column, Unit), String> {
    match Meaning::of(name) {
        Meaning::Known(column, unit, _) => Ok((column, unit)),
        Meaning::BadUnit(column) => Err(bad_unit(column)),
        Meaning::Unknown => {
            let names: Vec<_> = lookalikes(name, |_| false).into_iter().map(Column::name).collect();
            let hint = if names.is_empty() { "" } else { "; try " };
            Err(format!("not a known column{hint}{}", names.join(" or ")))
        }
    }
}

/// A mapping that names no unit leaves the header its own, as in "Durchlauf (days)".
fn mapped(header: &Header, column: Column, unit: Unit, factor: Scale) -> Meaning {
    let spaced = spaced(&header.with_unit());
    let mut words: Vec<_> = spaced.split([' ', '(']).filter(|word| !word.is_empty()).collect();
    let period = words.iter().find_map(|word| period_of(word));
    words.retain(|word| period_of(word).is_none());
    words.extend(period.iter().flat_map(|period| ["per", period]));
    // The "min" of "TAT min" is no unit.
    words.pop_if(|last| *last == "min" && !spaced.contains('('));
    // A tail must not start inside a unit: "working days" are no days.
    let starts = (1..words.len()).filter(|at| {
        let before = words[at - 1];
        !is_unit_word(before) && !matches!(before, "working" | "work" | "business")
    });
    let mut tails = starts.map(|start| Meaning::with_unit(column, &words[start..], 0));
    let own = tails.find(|meaning| matches!(meaning, Meaning::Known(..)));
    match own {
        // A factor may stand for the very unit that the header names.
        Some(own) if unit == Unit::default() && factor == Scale::ONE => own,
        _ => Meaning::Known(column, Unit { factor: unit.factor.then(factor), ..unit }, 0),
    }
}
