//! The system as a job sees it: a revision, with any earlier plan and overrides laid over it.

use super::{Error, StoredPlan, compute};
use crate::api::input::plan_job;
use crate::api::{overrides, v1};
use crate::model::{StockPoint, System, Violations};
use crate::store::{Store, unpack_points};

/// `at_hand` is the revision's system, if it is in memory already.
pub(crate) async fn load_system(
    store: &Store,
    job: &v1::Job,
    at_hand: Option<System>,
) -> Result<System, Error> {
    let earlier = match plan_job(job.goal.as_ref()) {
        Some(named) => Some(earlier_plan(store, named.id).await?),
        None => None,
    };
    let own = job.overrides().to_vec();
    if let Some(system) = at_hand.filter(|_| earlier.is_none() && own.is_empty()) {
        return Ok(system);
    }
    let revision = store.revision(&job.system_name, job.revision).await?;
    let chunks = store.read_input(&revision.system_name, revision.number, 0).all().await?;
    let rows = revision.stock_point_count as usize;
    compute(rows, move || {
        let mut points = unpack_points(&chunks, rows)?;
        if let Some((inherited, plan)) = earlier {
            overrides::apply(&inherited, &mut points)?;
            plan.apply(&mut points);
        }
        Ok(overridden(points, &revision.time_unit, &own)?)
    })
    .await
}

/// A plan, and the overrides that it was made under.
async fn earlier_plan(store: &Store, id: &str) -> Result<(Vec<v1::Override>, StoredPlan), Error> {
    let record = store.job(id).await?;
    let plan = StoredPlan::read(store, &record).await?;
    if let Some(source) = plan_job(record.job.goal.as_ref()) {
        let cause = format_args!("job {id} only tried the plan of job {}; name that", source.id);
        return Err(Violations::one(source.field, cause).into());
    }
    Ok((record.job.overrides().to_vec(), plan))
}

pub(crate) fn overridden(
    mut points: Vec<StockPoint>,
    time_unit: &str,
    changes: &[v1::Override],
) -> Result<System, Violations> {
    overrides::apply(changes, &mut points)?;
    System::new(points, time_unit).map_err(|faults| match faults.first() {
        // The rows were sound as they were stored.
        [first, ..] if !changes.is_empty() => Violations::one(overrides::FIELD, &first.description),
        _ => faults,
    })
}
