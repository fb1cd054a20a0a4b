//! Finds the jobs that may have planned an item at a site, without reading any plan.
//!
//! Most revisions have the same items and sites as the one before. So each distinct set of names is
//! indexed once, and a job carries the number of its revision's set. A set may hold more names than
//! a revision that uses it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::database::{ROWS_PER_STATEMENT, Transaction};
use super::job_record::select_jobs;
use super::sql::{Sql, values};
use super::{JobRecord, Result, Store};
use crate::model::StockPoint;

/// The set that every search includes.
const UNINDEXED: i64 = 0;
/// Indexing more in one commit would hold up other writers for too long.
const MOST_NAMES: usize = 50_000;

/// The items and sites of a revision.
#[derive(Debug)]
pub(super) struct Names {
    set: i64,
    hashes: Vec<i64>,
    /// Whether the set is stored already, and these are to be added to it.
    are_additions: bool,
}

impl Names {
    pub(super) fn of(points: &[StockPoint]) -> Self {
        let mut names = Self::adding(1, points);
        if names.set != UNINDEXED {
            let hashes = names.hashes.iter().map(|hash| hash.to_le_bytes());
            names.set = number(hashes.fold(Sha256::new(), Digest::chain_update)) | 1;
        }
        Self { are_additions: false, ..names }
    }

    pub(super) fn adding(set: i64, points: &[StockPoint]) -> Self {
        let mut names = foldhash::HashSet::default();
        let mut last_item = None;
        for point in points {
            if last_item.replace(&point.item) != Some(&point.item) {
                names.insert(("item", point.item.as_str()));
            }
            names.insert(("site", point.site.as_str()));
            if set == UNINDEXED || names.len() > MOST_NAMES {
                return Self { set: UNINDEXED, hashes: Vec::new(), are_additions: true };
            }
        }
        let mut hashes: Vec<_> = names.into_iter().map(|(kind, name)| hash(kind, name)).collect();
        hashes.sort_unstable();
        Self { set, hashes, are_additions: true }
    }
}

/// It is stored, so it can never change.
fn hash(kind: &str, name: &str) -> i64 {
    number(Sha256::new_with_prefix(kind).chain_update(name))
}

fn number(hasher: Sha256) -> i64 {
    i64::from_le_bytes(*hasher.finalize().first_chunk().expect("a digest has 32 bytes"))
}

/// The names that one transaction indexes, by workspace.
#[derive(Default)]
pub(super) struct NewNames(BTreeMap<Arc<str>, Sets>);

#[derive(Default)]
struct Sets {
    /// Those that may be stored already. Each lists its own number as a name, to show that it is.
    whole: BTreeMap<i64, Vec<i64>>,
    /// Names, each with its set.
    additions: BTreeSet<(i64, i64)>,
}

impl NewNames {
    /// Returns the number of their set.
    pub(super) fn add(&mut self, workspace: &Arc<str>, names: &Names) -> i64 {
        let sets = self.0.entry(Arc::clone(workspace)).or_default();
        if names.are_additions || names.set == UNINDEXED {
            sets.additions.extend(names.hashes.iter().map(|&hash| (hash, names.set)));
        } else {
            sets.whole.entry(names.set).or_insert_with(|| names.hashes.clone());
        }
        names.set
    }

    pub(super) async fn write(self, tx: &mut Transaction) -> Result<()> {
        for (workspace, Sets { mut whole, mut additions }) in self.0 {
            let numbers: Vec<_> = whole.keys().copied().collect();
            for numbers in numbers.chunks(ROWS_PER_STATEMENT) {
                let sql = Sql::new("SELECT name_set FROM name_sets WHERE workspace = {workspace}");
                let sql = sql.then("AND name_hash IN").list(numbers.iter().copied());
                for row in tx.fetch(sql.within(&workspace)?).await? {
                    whole.remove(&row.get("name_set")?);
                }
            }
            for (set, hashes) in whole {
                additions.extend(hashes.into_iter().chain([set]).map(|hash| (hash, set)));
            }
            let rows = additions.into_iter().map(|(hash, set)| values![&*workspace, hash, set]);
            let insert = "INSERT INTO name_sets (workspace, name_hash, name_set)";
            tx.execute_rows(insert, rows.collect(), Sql::new("ON CONFLICT DO NOTHING")).await?;
        }
        Ok(())
    }
}

/// A stock point, and the jobs to look among.
pub(crate) struct PointSearch<'a> {
    pub(crate) item: &'a str,
    pub(crate) site: &'a str,
    /// Empty: any system.
    pub(crate) system_name: &'a str,
    /// Only jobs older than this one.
    pub(crate) before_id: Option<String>,
}

impl Store {
    /// The newest jobs whose revision may hold the point, and that may recommend a plan.
    pub(crate) async fn jobs_naming(
        &self,
        search: &PointSearch<'_>,
        limit: u32,
    ) -> Result<Vec<JobRecord>> {
        const AFTER_EVERY_ID: &str = "g";
        const SETS: &str =
            "SELECT name_set FROM name_sets WHERE workspace = {workspace} AND name_hash = ?";
        // Each `|| ''` keeps the planner from walking the whole history along another index.
        let mut ids = Sql::new("SELECT id FROM jobs WHERE workspace = {workspace}")
            .then("AND name_set IS NOT NULL AND name_set IN (")
            .then_all(Sql::new(SETS).bind(hash("item", search.item)).then("INTERSECT"))
            .then_all(Sql::new(SETS).bind(hash("site", search.site)))
            .then("UNION SELECT ?) AND id || '' < ?")
            .bind(UNINDEXED)
            .bind(search.before_id.as_deref().unwrap_or(AFTER_EVERY_ID));
        if !search.system_name.is_empty() {
            ids = ids.then("AND system_name || '' = ?").bind(search.system_name);
        }
        let sql = select_jobs().then("WHERE j.id IN (").then_all(ids);
        let sql = sql.then("ORDER BY id || '' DESC LIMIT ?) ORDER BY j.id DESC").bind(limit);
        self.fetch(sql).await?.iter().map(JobRecord::read).collect()
    }
}
