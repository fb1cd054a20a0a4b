//! What a planner can start or stop from a job's page.

use axum::extract::{Path, State};
use axum::response::Redirect;
use tonic::Status;

use super::frontier::{companions, goal_beside, kinds};
use crate::api::Client;
use crate::api::v1::goal::Kind;
use crate::api::v1::{Budget, CancelJobRequest, Goal, Job, Options, SubmitJobRequest};
use crate::console::links::{self, Posted};
use crate::console::problem::Problem;

/// Submits another job on the same revision.
pub(super) async fn submit_beside(
    client: &Client,
    job: &Job,
    goal: Goal,
    options: Option<Options>,
) -> Result<Job, Status> {
    let request = SubmitJobRequest {
        system_name: job.system_name.clone(),
        revision: job.revision,
        goal: Some(goal),
        options,
        ..Default::default()
    };
    Ok(client.jobs().submit_job(request).await?.into_inner().job.unwrap_or_default())
}

/// Starts whichever of the curve and today's figures the job's revision lacks.
pub(in crate::console) async fn start_curve(
    client: &Client,
    job: &Job,
    has_stock: bool,
) -> Result<(), Status> {
    let found = companions(client, job).await?;
    for ((kind, found), is_wanted) in kinds().into_iter().zip(found).zip([true, has_stock]) {
        if is_wanted && found.is_none() {
            submit_beside(client, job, goal_beside(job, kind), None).await?;
        }
    }
    Ok(())
}

pub(in crate::console) async fn curve(
    State(client): State<Client>,
    Path(id): Path<String>,
) -> Result<Redirect, Problem> {
    let job = client.job(&id).await?;
    let has_stock = job.result.as_ref().is_some_and(crate::report::totals::changes_today);
    start_curve(&client, &job, has_stock).await?;
    Ok(Redirect::to(&(links::job(&job.id) + "#frontier")))
}

pub(in crate::console) async fn budget(
    State(client): State<Client>,
    Path(id): Path<String>,
    Posted(form): Posted,
) -> Result<Redirect, Problem> {
    let max_investment = Some(form.number("budget", "The budget")?);
    let job = client.job(&id).await?;
    let goal = goal_beside(&job, Kind::Budget(Budget { max_investment }));
    Ok(Redirect::to(&links::job(&submit_beside(&client, &job, goal, None).await?.id)))
}

pub(in crate::console) async fn cancel(
    State(client): State<Client>,
    Path(id): Path<String>,
) -> Result<Redirect, Problem> {
    let job_id = client.whole_id(id).await?;
    client.jobs().cancel_job(CancelJobRequest { job_id: job_id.clone() }).await?;
    Ok(Redirect::to(&links::job(&job_id)))
}
