//! The worker around a solver that does what a real one should never do.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use prometheus_client::registry::Registry;
use tempfile::TempDir;
use uuid::Uuid;

use super::*;
use crate::api::input::Question;
use crate::api::v1::{self, Job, JobState};
use crate::model::Control;
use crate::store::{Input, Location, PackedResult, Store, SystemPacker};

fn panics_at_atlantis(task: &Task, control: &Control) -> Result<PackedResult, Violations> {
    assert_ne!(task.system.points()[0].site, "Atlantis", "no such place");
    task.run(control)
}

async fn start(solver: solving::Solver) -> (TempDir, Arc<Worker>) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&Location::Sqlite(folder.path().join("test.db"))).await.unwrap();
    let settings = WorkerSettings {
        scope: Scope::All,
        threads: 2,
        memory: 1 << 30,
        most_waiting: 10,
        retention: None,
    };
    (folder, Worker::start_with(store, settings, &mut Registry::default(), solver))
}

async fn run_to_its_end(worker: &Arc<Worker>, site: &str) -> Job {
    let row = v1::StockPoint { site: site.into(), ..Default::default() };
    let mut packer = SystemPacker::new("");
    packer.push(&row);
    let (system, packed) = packer.finish().unwrap();
    let input = Input::Unnamed(Arc::new(packed));
    let (id, task) = (Uuid::now_v7(), Task::new(system, Question::new(None, None).unwrap()));

    let mut news = worker.store.on_job_changed(&id.to_string());
    let (request, request_hash) = (Job::default(), String::new());
    let (store, quotas) = (worker.store.clone(), v1::Quotas::default());
    worker
        .submit(Submission { store, quotas, id, request, request_hash, input, task, watched: true })
        .await
        .unwrap();
    loop {
        if let Some(finished) = news.changed().await {
            return finished.record.job.clone();
        }
    }
}

#[tokio::test]
async fn a_panic_fails_its_own_job_alone() {
    let (_folder, worker) = start(panics_at_atlantis).await;
    let (failed, beside) =
        tokio::join!(run_to_its_end(&worker, "Atlantis"), run_to_its_end(&worker, "Faro"));
    assert_eq!((failed.state(), failed.attempts.len()), (JobState::Failed, 1));
    assert!(failed.failure.contains("no such place"), "{}", failed.failure);
    assert_eq!(beside.state(), JobState::Succeeded);
    assert_eq!(run_to_its_end(&worker, "Bodo").await.state(), JobState::Succeeded);
    assert_eq!(worker.store.verify_chain("").await.unwrap().verified_count, 3);
}

#[tokio::test]
async fn a_solve_that_outlasts_its_head_start_goes_on() {
    static SOLVES: AtomicU32 = AtomicU32::new(0);
    let (_folder, worker) = start(|task, control| {
        SOLVES.fetch_add(1, Relaxed);
        std::thread::sleep(10 * worker::HEAD_START);
        task.run(control)
    })
    .await;
    let job = run_to_its_end(&worker, "Faro").await;
    assert_eq!((job.state(), SOLVES.load(Relaxed)), (JobState::Succeeded, 1));
    assert_eq!(job.result.unwrap().termination(), v1::Termination::Optimal);
}
