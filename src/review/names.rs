//! Names that are probably one, or that are probably no part or site.

use foldhash::{HashMap, HashSet};

use super::Kind::DoubtfulName;
use super::rule::Tally;
use super::{Total, Warning, loose_name, says_total};
use crate::model::{StockPoint, System};

type Name = fn(&StockPoint) -> &str;

pub(super) fn doubts(system: &System) -> Vec<Warning> {
    let points = system.points();
    let tops = (0..system.tree_count()).map(|tree| system.tree(tree)[0]);
    let sites = system.sites().iter().map(|site| site.row);
    let shops = system.shops().iter().flat_map(|shop| shop.users.first().copied());
    let groups = system.groups().iter().map(|group| group.row);
    // Each list has a row with every name, and is far shorter than the system.
    let fields: [(_, Name, Vec<u32>); 4] = [
        ("item", |point| &point.item, tops.collect()),
        ("site", |point| &point.site, sites.collect()),
        ("shop", |point| &point.shop, shops.collect()),
        ("group", |point| &point.group, groups.collect()),
    ];
    let mut warnings = Vec::new();
    for (field, name, mut rows) in fields {
        rows.retain(|row| !name(&points[*row as usize]).is_empty());
        rows.sort_unstable();
        let names: Vec<_> = rows.iter().map(|row| name(&points[*row as usize])).collect();
        warnings.extend(respelt(system, field, name, &names));
        if matches!(field, "item" | "site") {
            warnings.extend(totals(system, field, name, &names));
            warnings.extend(rounded(system, field, name, &names));
        }
    }
    if warnings.iter().all(|warning| warning.field != "site") {
        warnings.extend(bins(system));
    }
    warnings
}

fn rows_named<'a>(
    system: &'a System,
    name: Name,
    names: &'a HashSet<&str>,
) -> impl Iterator<Item = usize> {
    let rows = (0..system.points().len()).take_while(|_| !names.is_empty());
    rows.filter(move |row| names.contains(name(&system.points()[*row])))
}

/// The names that differ from an earlier one only as typing varies.
fn respelt(system: &System, field: &'static str, name: Name, names: &[&str]) -> Option<Warning> {
    let mut spellings = HashMap::default();
    let pairs = names.iter().map(|&own| (*spellings.entry(loose_name(own)).or_insert(own), own));
    let pairs: Vec<_> = pairs.filter(|(first, own)| first != own).collect();
    let (first, own) = pairs.first()?;
    let text = format!(
        "{field} {own:?} differs from {first:?} only in case, spacing or a full stop, and was \
         taken as another {field}. If they are one, spell them alike"
    );
    let others = pairs.iter().map(|(_, own)| *own).collect();
    Tally::of(rows_named(system, name, &others)).warning(system, DoubtfulName, field, &text)
}

fn totals(system: &System, field: &'static str, name: Name, names: &[&str]) -> Option<Warning> {
    let is_total = |own: &&str| own.len() < 20 && says_total(own) == Some(Total::Alone);
    let totals = names.iter().copied().filter(is_total).collect();
    let is_unlinked =
        |row: &usize| system.node(*row).supplier.is_none() && system.children(*row).is_empty();
    let text = format!("this {field} is named like a total of others, but was planned as one more");
    Tally::of(rows_named(system, name, &totals).filter(is_unlinked)).warning(
        system,
        DoubtfulName,
        field,
        &text,
    )
}

/// A spreadsheet saves the code 123456789012 as 1.23457E+11.
fn rounded(system: &System, field: &'static str, name: Name, names: &[&str]) -> Option<Warning> {
    let is_rounded = |own: &&str| own.contains("E+1") && own.parse::<f64>().is_ok();
    let codes = names.iter().copied().filter(is_rounded).collect();
    let text = "this looks like a long code that a spreadsheet has rounded; export it as text";
    Tally::of(rows_named(system, name, &codes)).warning(system, DoubtfulName, field, text)
}

/// Sites that share no part, and have only a few each, are most likely the bins of one store.
fn bins(system: &System) -> Option<Warning> {
    const MOST_IN_A_BIN: usize = 3;
    let (rows, sites) = (system.points().len(), system.sites().len());
    let are_bins = system.item_count() == rows && sites >= 3 && rows <= MOST_IN_A_BIN * sites;
    let text = format!(
        "{rows} parts stand at {sites} sites, and none at two. If these are the bins of one \
         store, give every row one site: each now has a fleet and an availability of its own"
    );
    Tally::of((0..rows).take_while(|_| are_bins)).warning(system, DoubtfulName, "site", &text)
}
