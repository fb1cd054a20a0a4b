//! Which stock points there are, and which row of each sheet belongs to each.

use std::fmt;

use foldhash::{HashMap, HashSet};

use super::points::{NONE, Points};
use super::{Sheets, Source};
use crate::table::columns::Column;
use crate::table::findings::{Findings, Rows};
use crate::table::frame::{Datum, Pool, distinct};
use crate::table::text::quoted;

/// The site of a list that names none.
const ONE_STORE: &str = "Main";

/// What a sheet has a row for. Where two give one value, the earlier here counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// An item at a site.
    Points,
    Sites,
    /// An item in a type of system.
    Fitment,
    Parts,
    /// An event of a history.
    Log,
}

impl Level {
    pub(super) fn of(source: &Source<'_>) -> Self {
        let has = |column| source.frame.has(column);
        match (has(Column::Item), has(Column::Site)) {
            _ if source.is_log() => Self::Log,
            _ if source.title.is_empty() => Self::Points,
            (true, true) => Self::Points,
            (false, true) => Self::Sites,
            (_, false) if has(Column::SystemType) => Self::Fitment,
            (_, false) => Self::Parts,
        }
    }
}

type Key = (Datum, Datum);

/// A sheet's rows by their names.
struct Index<'a> {
    source: &'a Source<'a>,
    level: Level,
    rows: HashMap<Key, u32>,
}

impl<'a> Index<'a> {
    fn keys(source: &'a Source<'a>, level: Level) -> impl Iterator<Item = Key> {
        let second = if level == Level::Fitment { Column::SystemType } else { Column::Site };
        let columns = [source.frame.data(Column::Item), source.frame.data(second)];
        let at = |data: &[Datum], row: usize| data.get(row).copied().unwrap_or(Datum::BLANK);
        (0..source.frame.rows.len()).map(move |row| (at(columns[0], row), at(columns[1], row)))
    }

    fn new(source: &'a Source<'a>, level: Level, pool: &Pool, findings: &mut Findings) -> Self {
        let mut rows = HashMap::default();
        let count = if level == Level::Log { 0 } else { source.frame.rows.len() };
        rows.reserve(count);
        let repeats = Self::keys(source, level).take(count).enumerate().filter_map(|(row, key)| {
            let first = *rows.entry(key).or_insert(row as u32) as usize;
            let numbers = (source.frame.rows[first], source.frame.rows[row]);
            let text = move |f: &mut fmt::Formatter| {
                f.write_str(&source.place(listed_twice(key, numbers, source, pool)))
            };
            (first != row).then(|| fmt::from_fn(text))
        });
        findings.refuse_some(repeats);
        Self { source, level, rows }
    }

    /// Whether the sheet says which parts are at which sites, as a sheet of stock does not.
    fn defines_points(&self) -> bool {
        let columns = || self.source.frame.series.iter().map(|series| series.input.column);
        let is_telling = |it: Column| {
            it.gives_failures() || matches!(it, Column::QuantityPerSystem | Column::Supplier)
        };
        self.level == Level::Points
            && (self.source.heading.claim.is_some()
                || columns().any(is_telling)
                || columns().count() == 2)
    }

    fn gives_failures(&self) -> bool {
        let mut series = self.source.frame.series.iter();
        self.source.heading.claim.is_some() || series.any(|it| it.input.column.gives_failures())
    }

    fn row(&self, (item, site): Key, system_type: Datum) -> u32 {
        let key = match self.level {
            Level::Points | Level::Log => (item, site),
            Level::Sites => (Datum::BLANK, site),
            Level::Fitment => (item, system_type),
            Level::Parts => (item, Datum::BLANK),
        };
        self.rows.get(&key).copied().unwrap_or(NONE)
    }
}

fn listed_twice(
    (item, site): Key,
    (first, second): (u32, u32),
    source: &Source,
    pool: &Pool,
) -> String {
    let names = [item, site].into_iter().filter_map(|name| Some(quoted(pool.name(name.filled()?))));
    let lacking = [Column::Item, Column::Site].into_iter().find(|it| !source.frame.has(*it));
    let remedy = match lacking {
        Some(column) => {
            format!(". If a column tells them apart, add --map \"HEADER={}\"", column.name())
        }
        None => ", or give each a name of its own".into(),
    };
    let key = source.frame.get(Column::Site).or(source.frame.get(Column::Item));
    let label = key.map_or(String::new(), |series| format!(", {}", series.input.label));
    format!(
        "row {second}{label}: {} is listed twice, in rows {first} and {second}. Make them one row, \
         with their demand and stock added up{remedy}",
        names
            .reduce(|item, site| format!("{item} at {site}"))
            .unwrap_or("a row with no name".into())
    )
}

/// `None`: there would be more than `most`.
pub(super) fn join(
    sheets: &mut Sheets<'_>,
    most: usize,
    findings: &mut Findings,
) -> Option<Points> {
    let set = |column| sheets.settings.at(column, 0);
    let (item, site) = (set(Column::Item), set(Column::Site));
    let names_site = sheets.sources.iter().any(|source| source.frame.has(Column::Site));
    if !names_site && site.is_blank() {
        findings
            .note(format_args!("no column is headed site, so this is one store, {ONE_STORE:?}"));
    }
    let defaults = (item, site.filled().unwrap_or_else(|| sheets.pool.add_name(ONE_STORE)));
    let has_types = sheets
        .sources
        .iter()
        .any(|it| Level::of(it) == Level::Sites && it.frame.has(Column::SystemType));
    let indexes = sheets.sources.iter().map(|source| {
        let level = Level::of(source);
        let level = if level == Level::Fitment && !has_types { Level::Parts } else { level };
        Index::new(source, level, &sheets.pool, findings)
    });
    let indexes: Vec<_> = indexes.collect();
    if let [Index { source, level: Level::Points, .. }] = indexes[..] {
        let count = source.frame.rows.len();
        let names = |column, default| match source.frame.data(column) {
            [] => vec![default; count],
            data => data.to_vec(),
        };
        let (items, sites) = (names(Column::Item, defaults.0), names(Column::Site, defaults.1));
        return Some(Points::new(items, sites, vec![(0..count as u32).collect()]));
    }
    let lists = Lists::new(&indexes, defaults);
    let Some((keys, fitted)) = lists.keys(&indexes, most) else {
        findings.refuse(format_args!(
            "the parts and sites make more than the limit of {most} stock points"
        ));
        return None;
    };
    let links = indexes.iter().map(|index| {
        let link: Vec<_> = keys
            .iter()
            .map(|key| index.row(*key, lists.of_site(Column::SystemType, key.1)))
            .collect();
        report_unmatched(index, &link, &lists, &sheets.pool, findings);
        link
    });
    let links = links.collect();
    let (items, sites) = keys.into_iter().unzip();
    let mut points = Points::new(items, sites, links);
    points.fitted = fitted;
    Some(points)
}

/// The parts and the sites, each in the order of its list.
struct Lists {
    items: Vec<Datum>,
    sites: Vec<Datum>,
    /// Whether a sheet lists the sites, so that any other is a slip.
    lists_sites: bool,
    of_sites: HashMap<(usize, Datum), Datum>,
}

impl Lists {
    fn new(indexes: &[Index<'_>], defaults: Key) -> Self {
        let names = |column, is_list: &dyn Fn(&Index) -> bool| {
            let lists = indexes.iter().filter(|index| is_list(index));
            Some(distinct(lists.flat_map(|it| it.source.frame.data(column))))
                .filter(|it| !it.is_empty())
        };
        let of_parts = |index: &Index| matches!(index.level, Level::Parts | Level::Fitment);
        // A price list may hold parts that are not planned.
        let items = names(Column::Item, &|it| of_parts(it) && it.gives_failures())
            .or_else(|| names(Column::Item, &of_parts))
            .or_else(|| names(Column::Item, &|_| true));
        let sites = names(Column::Site, &|index| index.level == Level::Sites);
        let mut of_sites = HashMap::default();
        for Index { source, .. } in indexes.iter().filter(|index| index.level == Level::Sites) {
            for column in [Column::Supplier, Column::SystemType] {
                let pairs = source.frame.data(Column::Site).iter().zip(source.frame.data(column));
                of_sites.extend(pairs.map(|(site, datum)| ((column as usize, *site), *datum)));
            }
        }
        Self {
            items: items.unwrap_or(vec![defaults.0]),
            lists_sites: sites.is_some(),
            sites: sites.or_else(|| names(Column::Site, &|_| true)).unwrap_or(vec![defaults.1]),
            of_sites,
        }
    }

    fn of_site(&self, column: Column, site: Datum) -> Datum {
        self.of_sites.get(&(column as usize, site)).copied().unwrap_or(Datum::BLANK)
    }

    /// The stock points, and how many of the first are where parts are fitted.
    fn keys(&self, indexes: &[Index<'_>], most: usize) -> Option<(Vec<Key>, usize)> {
        let items: HashSet<_> = self.items.iter().collect();
        let sites: HashSet<_> = self.sites.iter().collect();
        let own_keys = |index: &Index| {
            let Index { source, level, .. } = *index;
            let is_whole = index.gives_failures();
            let is_listed = |(item, site): &Key, is_whole| {
                (is_whole || items.contains(item)) && sites.contains(site)
            };
            Index::keys(source, level).filter(|key| is_listed(key, is_whole)).collect::<Vec<_>>()
        };
        let fitments: Vec<_> = indexes.iter().filter(|it| it.level == Level::Fitment).collect();
        let mut keys: Vec<Key> =
            indexes.iter().filter(|it| it.defines_points()).flat_map(own_keys).collect();
        if !indexes.iter().any(Index::defines_points) {
            (self.items.len().checked_mul(self.sites.len())? <= most).then_some(())?;
            let all =
                self.items.iter().flat_map(|item| self.sites.iter().map(|site| (*item, *site)));
            let is_fitted = |key: &Key| {
                let system_type = self.of_site(Column::SystemType, key.1);
                fitments.is_empty() || fitments.iter().any(|it| it.row(*key, system_type) != NONE)
            };
            keys.extend(all.filter(is_fitted));
        }
        let mut seen = HashSet::default();
        keys.retain(|key| seen.insert(*key));
        let fitted = keys.len();
        let held = indexes.iter().filter(|it| it.level == Level::Points && !it.defines_points());
        keys.extend(held.flat_map(own_keys).filter(|key| seen.insert(*key)));
        let mut next = 0;
        while let Some(&(item, site)) = keys.get(next).filter(|_| keys.len() <= most) {
            let supplier = self.of_site(Column::Supplier, site);
            if sites.contains(&supplier) && seen.insert((item, supplier)) {
                keys.push((item, supplier));
            }
            next += 1;
        }
        (keys.len() <= most).then_some((keys, fitted))
    }
}

/// Names the rows that belong to no stock point.
fn report_unmatched(
    index: &Index<'_>,
    link: &[u32],
    lists: &Lists,
    pool: &Pool,
    findings: &mut Findings,
) {
    let Index { source, level, .. } = *index;
    let mut is_used = vec![level == Level::Log; source.frame.rows.len()];
    link.iter().filter(|row| **row != NONE).for_each(|row| is_used[*row as usize] = true);
    let sites: HashSet<_> = lists.sites.iter().collect();
    let unused = Index::keys(source, level).zip(&source.frame.rows).zip(is_used);
    let (strays, others): (Vec<_>, Vec<_>) =
        unused.filter(|(_, is_used)| !is_used).map(|(row, _)| row).partition(|((_, site), _)| {
            level == Level::Points && lists.lists_sites && !sites.contains(site)
        });
    let place =
        |rows: &[(Key, &u32)]| source.place(rows.iter().map(|(_, row)| **row).collect::<Rows>());
    if let Some(((_, site), _)) = strays.first() {
        let site = quoted(pool.name(*site));
        findings.refuse(format_args!("{}: {site} is not in the list of sites", place(&strays)));
    }
    if let Some(((item, site), _)) = others.first() {
        let (name, cause) = match level {
            Level::Sites => (site, "has no part fitted"),
            Level::Points => (item, "is not in the list of parts"),
            _ => (item, "is fitted at no site, or has no failures given"),
        };
        let name = quoted(pool.name(*name));
        findings.warn(format_args!("{}: not planned, since {name} {cause}", place(&others)));
    }
}
