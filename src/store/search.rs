//! Searches the history of jobs, at a cost that does not grow with it.

use std::collections::BTreeMap;

use prost_types::Timestamp;

use super::job_record::{STATES, select_jobs, state_name};
use super::sql::Sql;
use super::{JobRecord, Result, Store, time};
use crate::api::v1::JobState;

/// Two common conditions may hardly ever meet, so one search tests only this many jobs.
const MOST_TESTED: u32 = if cfg!(test) { 30 } else { 10_000 };

/// Conditions that must all hold. An empty one holds for every job.
#[derive(Clone, Debug, Default)]
pub(crate) struct JobFilter {
    pub(crate) system_name: String,
    pub(crate) state: JobState,
    pub(crate) caller: String,
    pub(crate) labels: BTreeMap<String, String>,
    pub(crate) start_time: Option<Timestamp>,
    pub(crate) end_time: Option<Timestamp>,
    /// Only jobs older than this one.
    pub(crate) before_id: Option<String>,
}

/// A condition with an index of its own, which lists its jobs by id.
#[derive(Clone, Copy)]
enum Condition<'a> {
    Column(&'static str, &'a str),
    Label(&'a str, &'a str),
}

impl Condition<'_> {
    /// Selects, as `found.id`, the jobs that the index lists.
    fn scan(self) -> Sql {
        match self {
            Self::Column(column, value) => {
                let sql = Sql::new("(SELECT id FROM jobs WHERE workspace = {workspace} AND");
                sql.then(column).then("= ?) found").bind(value)
            }
            Self::Label(name, value) => {
                let sql = "(SELECT job_id AS id FROM job_labels
                    WHERE workspace = {workspace} AND name = ? AND value = ?) found";
                Sql::new(sql).bind(name).bind(value)
            }
        }
    }

    /// Tests one job. A scalar subquery keeps the planner from scanning this index instead.
    fn test(self) -> Sql {
        match self {
            Self::Column(column, value) => {
                let sql = Sql::new("AND (SELECT").then(column);
                sql.then("FROM jobs WHERE id = found.id) = ?").bind(value)
            }
            Self::Label(name, value) => {
                let sql =
                    "AND (SELECT value FROM job_labels WHERE job_id = found.id AND name = ?) = ?";
                Sql::new(sql).bind(name).bind(value)
            }
        }
    }
}

impl JobFilter {
    fn conditions(&self) -> Vec<Condition<'_>> {
        let columns = [
            ("system_name", self.system_name.as_str()),
            ("state", state_name(self.state)),
            ("caller", self.caller.as_str()),
        ];
        let columns = columns.into_iter().filter(|(_, value)| !value.is_empty());
        let labels = self.labels.iter().map(|(name, value)| Condition::Label(name, value));
        columns.map(|(column, value)| Condition::Column(column, value)).chain(labels).collect()
    }

    /// Selects the ids in range that `driver` lists. An id starts with its job's creation time.
    fn select_ids(&self, driver: Condition, lowest: Option<String>) -> Sql {
        const AFTER_EVERY_ID: &str = "g";
        let id_prefix = |time| {
            let millis = time::to_millis(time).clamp(0, (1 << 48) - 1);
            format!("{:08x}-{:04x}", millis >> 16, millis & 0xffff)
        };
        let lowest = lowest.or(self.start_time.map(id_prefix)).unwrap_or_default();
        let ends = self.end_time.map(id_prefix).into_iter().chain(self.before_id.clone());
        Sql::new("SELECT found.id FROM")
            .then_all(driver.scan())
            .then("WHERE found.id >= ? AND found.id < ?")
            .bind(lowest)
            .bind(ends.min().unwrap_or_else(|| AFTER_EVERY_ID.to_owned()))
    }
}

/// The newest jobs that match.
pub(crate) struct Found {
    pub(crate) records: Vec<JobRecord>,
    /// Set where it gave up before it had enough: older jobs than this one may match too.
    pub(crate) searched_to: Option<String>,
}

impl Store {
    pub(crate) async fn search_jobs(&self, filter: &JobFilter, limit: u32) -> Result<Found> {
        let mut conditions = filter.conditions();
        let driver = self.rarest(filter, &conditions).await?.map(|index| conditions.remove(index));
        let mut horizon = None;
        if let Some(driver) = driver.filter(|_| !conditions.is_empty()) {
            horizon = self.reach(filter, driver, MOST_TESTED).await?;
        }
        let newest = |driver| {
            let ids = filter.select_ids(driver, horizon.clone());
            let ids = conditions.iter().fold(ids, |sql, condition| sql.then_all(condition.test()));
            let sql = Sql::new("SELECT id FROM (").then_all(ids);
            sql.then("ORDER BY found.id DESC LIMIT ?) newest").bind(limit)
        };
        // With no condition, the newest in each state are merged, which saves an index.
        let by_state = |name| newest(Condition::Column("state", name));
        let ids = driver.map_or_else(|| Sql::union(STATES.map(|state| by_state(state.1))), newest);
        let sql = select_jobs().then("WHERE j.id IN (SELECT id FROM (").then_all(ids);
        let sql = sql.then(") merged ORDER BY id DESC LIMIT ?) ORDER BY j.id DESC").bind(limit);
        let rows = self.fetch(sql).await?;
        let records = rows.iter().map(JobRecord::read).collect::<Result<_>>()?;
        Ok(Found { records, searched_to: horizon.filter(|_| rows.len() < limit as usize) })
    }

    /// The id that follows the newest `count` jobs that meet the condition, if there is one.
    async fn reach(
        &self,
        filter: &JobFilter,
        condition: Condition<'_>,
        count: u32,
    ) -> Result<Option<String>> {
        let sql =
            filter.select_ids(condition, None).then("ORDER BY found.id DESC LIMIT 1 OFFSET ?");
        self.fetch_first(sql.bind(count)).await?.map(|row| row.get("id")).transpose()
    }

    /// The condition whose 200th match lies furthest back. Neither planner can tell from its
    /// statistics, and scanning a common condition for a rare one would read the whole history.
    async fn rarest(
        &self,
        filter: &JobFilter,
        conditions: &[Condition<'_>],
    ) -> Result<Option<usize>> {
        if conditions.len() < 2 {
            return Ok(conditions.first().map(|_| 0));
        }
        let mut reaches = Vec::new();
        for &condition in conditions {
            reaches.push(self.reach(filter, condition, 200).await?);
        }
        Ok((0..reaches.len()).min_by_key(|&index| &reaches[index]))
    }
}
