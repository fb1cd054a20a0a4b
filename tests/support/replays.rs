//! Replays of jobs that an earlier release stored.

use super::v1::goal::Kind;
use super::v1::*;
use super::{Client, next};

impl Client {
    /// Replays every job that has a result, and gives their number.
    pub async fn assert_all_replay(&self) -> usize {
        let mut jobs = self.all_jobs().await;
        jobs.retain(|job| job.result.is_some());
        for job in &jobs {
            let request = ReplayJobRequest { job_id: job.id.clone(), ..Default::default() };
            let id = self.audit().replay_job(request).await.unwrap().into_inner().job.unwrap().id;
            let replay = self.finished(&id).await;
            assert_eq!(replay.state(), JobState::Succeeded, "{}: {}", job.id, replay.failure);
            self.assert_agree(job, &replay).await;
        }
        jobs.len()
    }

    async fn assert_agree(&self, job: &Job, replay: &Job) {
        let (before_job_id, after_job_id) = (job.id.clone(), replay.id.clone());
        let request = CompareJobsRequest { before_job_id, after_job_id };
        let mut parts = self.audit().compare_jobs(request).await.unwrap().into_inner();
        let comparison = next(&mut parts).await.comparison.unwrap();
        let result = job.result.as_ref().unwrap();
        let searches = !matches!(
            job.goal.as_ref().and_then(|goal| goal.kind.as_ref()),
            None | Some(Kind::LeastCost(_) | Kind::Evaluate(_) | Kind::Simulate(_))
        );
        match comparison.divergence() {
            _ if comparison.same_result => {}
            // Release 0.1.0 left a shared shop's queue out of availability.
            why if result.format == 0 && job.system_name == "shared-shop" => {
                let has_availability = result.totals.is_some() || result.frontier_size > 0;
                assert_ne!(why, Divergence::Unspecified, "{}", job.id);
                assert!(
                    why == Divergence::SharedQueues || !has_availability,
                    "{}: {why:?}",
                    job.id
                );
            }
            // A later search may take other steps to the same plan.
            _ if searches => assert_eq!(self.stock(&job.id).await, self.stock(&replay.id).await),
            why => panic!("the replay of {} differs ({why:?}): {:?}", job.id, job.goal),
        }
    }
}
