//! The same question, or the same plan, under other demand, turnaround times or channels.

use axum::extract::{Path, State};
use axum::response::Redirect;
use maud::{Markup, html};

use super::View;
use super::actions::submit_beside;
use crate::api::Client;
use crate::api::v1::goal::Kind;
use crate::api::v1::r#override::Change;
use crate::api::v1::{Evaluate, Goal, Job, Override, SubmitJobRequest, Termination};
use crate::console::layout::{self, field};
use crate::console::links::{self, Posted, Query};
use crate::console::problem::Problem;
use crate::console::{levers, words};

/// Each field that the form changes, its label, and the change that a number there stands for.
type Lever = (&'static str, &'static str, fn(f64) -> Change);
const LEVERS: [Lever; 4] = [
    ("failure_rate", "Demand, % more", by_percent),
    ("repair_time", "Repair time, % more", by_percent),
    ("transit_time", "Transit time, % more", by_percent),
    ("channels", "Channels, how many more", Change::Add),
];

fn by_percent(percent: f64) -> Change {
    Change::Scale((100.0 + percent) / 100.0)
}

/// Whether the job's own goal says all that was done to its system, and it has one plan for it.
pub(in crate::console) fn stands_alone(job: &Job) -> bool {
    let borrows_plan =
        matches!(words::goal_kind(job), Some(Kind::Evaluate(it)) if !it.plan_job_id.is_empty());
    let has_plan = job.result.as_ref().is_some_and(|result| {
        result.totals.is_some() && result.backtest.is_none() && result.simulation.is_none()
    });
    has_plan && !borrows_plan
}

pub(super) fn card(view: &View) -> Markup {
    let job = &view.job;
    if !view.medium.is_served() || !stands_alone(job) {
        return Markup::default();
    }
    let optimises =
        job.result.as_ref().is_some_and(|it| it.termination() != Termination::Evaluated);
    let body = html! {
        form method="post" action={ (view.path()) "/what-if" } {
            div.filters {
                @for (name, label, _) in LEVERS {
                    label { (label) input type="number" name=(name) step="any" placeholder="0"; }
                }
            }
            div.filters {
                (field("Only for the item", "item", view.query.get("item"), "Any"))
                (field("Only at the site", "site", view.query.get("site"), "Any"))
                (field("Only in the shop", "shop", "", "Any"))
                div.actions {
                    @if optimises { button.primary name="how" value="plan" { "Plan again" } }
                    button name="how" value="keep" { "Keep this stock" }
                }
            }
        }
        @if levers::can_rank(job, &view.revision) {
            footer {
                form method="post" action={ (view.path()) "/levers" } { button { "Rank what would help most" } }
            }
        }
    };
    layout::card(
        "what-if",
        "What if",
        "A number below 0 means less. The answer stands beside this one.",
        body,
    )
}

fn overrides(form: &Query) -> Result<Vec<Override>, Problem> {
    let given = LEVERS.into_iter().filter(|(name, ..)| form.has(name));
    let overrides = given.map(|(name, label, change)| {
        Ok(Override {
            field: name.to_owned(),
            change: Some(change(form.number(name, label)?)),
            item: form.get("item").to_owned(),
            site: form.get("site").to_owned(),
            shop: form.get("shop").to_owned(),
            ..Default::default()
        })
    });
    match overrides.collect::<Result<Vec<_>, Problem>>()? {
        none if none.is_empty() => Err(Problem::invalid("Give at least one change.")),
        overrides => Ok(overrides),
    }
}

pub(in crate::console) async fn run(
    State(client): State<Client>,
    Path(id): Path<String>,
    Posted(form): Posted,
) -> Result<Redirect, Problem> {
    let (parent, overrides) = (client.job(&id).await?, overrides(&form)?);
    let scenario = if form.get("how") == "keep" {
        let kind = Some(Kind::Evaluate(Evaluate { plan_job_id: parent.id.clone() }));
        let finite_fleet = parent.options.is_some_and(|options| options.finite_fleet);
        let request = SubmitJobRequest {
            goal: Some(Goal { kind, overrides, ..Default::default() }),
            options: Some(crate::api::v1::Options { finite_fleet, ..Default::default() }),
            ..Default::default()
        };
        client.jobs().submit_job(request).await?.into_inner().job.unwrap_or_default()
    } else {
        let mut goal = parent.goal.clone().unwrap_or_default();
        goal.overrides.extend(overrides);
        submit_beside(&client, &parent, goal, parent.options).await?
    };
    Ok(Redirect::to(&links::comparison(&parent.id, &scenario.id)))
}
