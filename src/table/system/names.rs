//! Names that refer to a part or site, but spell it a little differently.

use foldhash::{HashMap, HashSet};

use super::Sheets;
use super::join::Level;
use crate::review::loose_name;
use crate::table::columns::Column;
use crate::table::findings::{Findings, Rows};
use crate::table::frame::{Datum, Pool, distinct, says_none};
use crate::table::text::quoted;

/// Respells suppliers as their sites are spelt, and other sheets' names as the lists have them.
pub(super) fn unify(sheets: &mut Sheets<'_>, findings: &mut Findings) {
    let listed = |sheets: &Sheets, column, level: Option<Level>| {
        let mut sources =
            sheets.sources.iter().filter(|it| level.is_none_or(|level| Level::of(it) == level));
        match level {
            Some(_) => sources.next().map(|it| distinct(it.frame.data(column))).unwrap_or_default(),
            None => distinct(sources.flat_map(|it| it.frame.data(column))),
        }
    };
    if sheets.sources.len() > 1 {
        for (column, level) in [(Column::Item, Level::Parts), (Column::Site, Level::Sites)] {
            respell(sheets, column, listed(sheets, column, Some(level)), findings);
        }
        respell(
            sheets,
            Column::SystemType,
            listed(sheets, Column::SystemType, Some(Level::Sites)),
            findings,
        );
    }
    if sheets.any(|column| column == Column::Supplier) {
        respell(sheets, Column::Supplier, listed(sheets, Column::Site, None), findings);
    }
}

fn respell(sheets: &mut Sheets<'_>, column: Column, known: Vec<Datum>, findings: &mut Findings) {
    let known: HashSet<_> = known.into_iter().collect();
    for source in &mut sheets.sources {
        let mut unknown = distinct(source.frame.data(column));
        unknown.retain(|name| !known.contains(name));
        let meant = meanings(&unknown, &known, column, &sheets.pool);
        let Some(first) = unknown.iter().find(|name| meant.contains_key(*name)) else { continue };
        let numbers = source.frame.rows.clone();
        let Some(series) = source.frame.get_mut(column) else { continue };
        let mut rows = Rows::default();
        for (datum, row) in series.data.iter_mut().zip(numbers) {
            if let Some(name) = meant.get(datum) {
                *datum = *name;
                rows.add(row);
            }
        }
        let (label, pool) = (series.input.label.clone(), &sheets.pool);
        let reading = meant[first].filled().map_or("empty".into(), |it| quoted(pool.name(it)));
        let written = quoted(pool.name(*first));
        findings
            .note(source.place(format_args!("{rows}, {label}: {written} was read as {reading}")));
    }
}

/// What each unknown name means, where just one known name is like it.
fn meanings(
    unknown: &[Datum],
    known: &HashSet<Datum>,
    column: Column,
    pool: &Pool,
) -> HashMap<Datum, Datum> {
    let mut alike: HashMap<String, Option<Datum>> = HashMap::default();
    for name in known.iter().filter(|_| !unknown.is_empty()) {
        let entry = alike.entry(loose_name(pool.name(*name)));
        entry.and_modify(|only| *only = None).or_insert(Some(*name));
    }
    let meaning = |name: &Datum| match alike.get(&loose_name(pool.name(*name))) {
        Some(only) => Some((*name, (*only)?)),
        None if column == Column::Supplier && says_none(pool.name(*name)) => {
            Some((*name, Datum::BLANK))
        }
        None => None,
    };
    unknown.iter().filter_map(meaning).collect()
}
