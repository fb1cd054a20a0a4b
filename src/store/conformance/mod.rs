//! One suite for both databases. PostgreSQL's half runs under the `postgres-tests` feature.

mod audit;
mod batches;
mod jobs;
mod leases;
mod patches;
mod retention;
mod search;
mod systems;
mod webhooks;
mod workspaces;

use std::sync::Arc;

use uuid::Uuid;

use super::sql::Sql;
use super::*;
use crate::api::chunks::Chunker;
use crate::api::v1::{self, Job, JobState, Section};

/// Each test gets two handles on one empty database, as two processes would have.
macro_rules! conformance {
    ($($module:ident :: $test:ident),* $(,)?) => {
        mod sqlite {
            $(#[tokio::test]
            async fn $test() {
                let folder = tempfile::tempdir().unwrap();
                let location = folder.path().join("test.db");
                super::on_both_handles(location.to_str().unwrap(), super::$module::$test).await;
            })*
        }

        #[cfg(feature = "postgres-tests")]
        mod postgres {
            $(#[tokio::test]
            async fn $test() {
                let cluster = super::cluster::Cluster::start();
                super::on_both_handles(&cluster.url(), super::$module::$test).await;
            })*
        }
    };
}

#[cfg(feature = "postgres-tests")]
#[path = "../../../tests/support/cluster.rs"]
#[allow(dead_code, reason = "shared with the tests that also stop and restart a cluster")]
mod cluster;

conformance![
    systems::revisions_count_up_and_never_change,
    systems::a_conditional_put_has_one_winner,
    systems::an_archived_system_takes_only_replays,
    systems::a_key_keeps_its_name_for_good,
    jobs::a_job_reads_back_as_it_was_answered,
    jobs::simultaneous_retries_make_one_job,
    jobs::a_refused_job_leaves_nothing_behind,
    jobs::an_acknowledged_cancel_holds,
    jobs::the_schema_refuses_impossible_states,
    leases::two_workers_never_claim_one_job,
    leases::a_lapsed_lease_can_write_nothing,
    leases::only_lost_attempts_count_against_a_job,
    leases::suspects_are_claimed_one_at_a_time,
    leases::a_claim_stops_at_the_first_job_that_does_not_fit,
    workspaces::each_has_its_own_names_request_ids_and_chain,
    workspaces::each_has_its_own_queue_and_running_quota,
    jobs::a_missing_chunk_is_damage_and_never_fewer_rows,
    webhooks::each_finished_job_is_claimed_once_until_its_lease_ends,
    search::every_filter_agrees_with_a_plain_scan,
    search::the_index_finds_the_jobs_that_name_a_point,
    batches::a_batch_is_stored_whole_and_once,
    patches::patched_revisions_read_back_and_hash_as_whole_ones,
    retention::old_rows_go_and_the_chain_still_verifies,
    retention::a_removal_hides_no_tampering,
    audit::simultaneous_finishes_form_one_chain,
    audit::every_sealed_column_is_checked,
];

async fn on_both_handles(location: &str, test: impl AsyncFnOnce(&Store, &Store)) {
    let location = Location::parse(location).unwrap();
    let (one, other) = tokio::try_join!(Store::open(&location), Store::open(&location)).unwrap();
    test(&one, &other).await;
    one.close().await;
    other.close().await;
}

const EVERY_SYSTEM: Shown = Shown { archived: true, unnamed: true };
const LANE: &str = "small";
const QUEUED: Start = Start::Queued { most_waiting: 1000 };

/// A system whose content differs with `rows`.
fn system(rows: usize) -> Arc<PackedSystem> {
    let mut packer = SystemPacker::new("day");
    for row in 0..rows {
        packer.push(&v1::StockPoint { site: format!("S{row}"), ..Default::default() });
    }
    Arc::new(packer.finish().unwrap().1)
}

fn new_job(start: Start) -> NewJob {
    NewJob {
        id: Uuid::now_v7(),
        request: Job { caller: "ops".into(), ..Job::default() },
        request_hash: "hash".into(),
        input: Input::Named("fleet".into(), system(1)),
        lane: LANE,
        memory: 0,
        recommends: true,
        start,
    }
}

fn wanted(most: u32) -> Wanted {
    Wanted { lane: LANE, most, among: Among::All, takes_suspect: true }
}

/// A plan of `rows` points that each hold `stock`.
fn result(rows: usize, stock: u32) -> PackedResult {
    PackedResult::new(|sink| {
        let (mut chunker, row) =
            (Chunker::default(), v1::PointPlan { stock, ..Default::default() });
        (0..rows).filter_map(|_| chunker.push(Section::Points as u32, &row)).for_each(&mut *sink);
        chunker.flush().into_iter().for_each(sink);
        v1::ResultSummary { work_steps: stock.into(), ..Default::default() }
    })
}

impl Store {
    async fn queue(&self, job: NewJob) -> JobRecord {
        let Ok(Submitted::Queued(record)) = self.submit(job).await else { panic!("not queued") };
        record
    }

    async fn lease(&self, job: NewJob) -> Lease {
        let Ok(Submitted::Leased(lease)) = self.submit(job).await else { panic!("not leased") };
        lease
    }

    async fn claim_up_to(&self, most: u32) -> Vec<Lease> {
        self.requeue_abandoned(&[]).await.unwrap();
        self.claim_all(&wanted(most)).await
    }

    async fn claim_all(&self, wanted: &Wanted) -> Vec<Lease> {
        let claimed = self.claim(wanted, Some).await.unwrap();
        claimed.into_iter().map(|(lease, _)| lease).collect()
    }

    async fn succeed(&self, lease: &Lease, mut result: PackedResult) -> Result<JobState> {
        self.stage(lease, &mut result).await?;
        let lease = Arc::new(lease.clone());
        let answer = Answer { progress: None, outcome: Ok(result) };
        self.finish(Arc::new(Completion { lease, answer })).await
    }

    async fn run_sql(&self, text: &'static str) -> Result<()> {
        let mut tx = self.database.begin().await?;
        tx.execute(Sql::new(text)).await?;
        tx.commit().await
    }

    async fn let_leases_lapse(&self) {
        self.run_sql("UPDATE jobs SET lease_expiry = 0 WHERE state = 'running'").await.unwrap();
    }

    async fn planned_stock(&self, job_id: &str) -> Vec<u32> {
        let mut chunks = self.read_result(job_id, crate::api::chunks::Sections::ALL, 0);
        let mut stock = Vec::new();
        while let Some(chunk) = chunks.next().await.unwrap() {
            stock
                .extend(chunk.decode::<v1::ResultPage>().unwrap().points.iter().map(|it| it.stock));
        }
        stock
    }
}
