//! What a reader wants first: what to spend, what it achieves, and the worst site.

use tonic::Status;

use super::format::{count, counted, mean, percent, round_money, target};
use super::{Tone, rows, timeline, totals, words};
use crate::api::Client;
use crate::api::v1::goal::Kind;
use crate::api::v1::{
    GetRevisionRequest, Job, ResultFilter, ResultSummary, Section, ServicePlan, SitePlan,
    StreamResultRequest, Termination, Totals,
};

/// Adding up the purchases of more spares than this would hold up a page.
const MOST_BUYS_ADDED: u64 = 50_000;

pub(crate) struct Decision {
    pub(crate) action: String,
    pub(crate) outcome: String,
    pub(crate) worst_site: Option<(Tone, String)>,
}

impl Decision {
    /// Unset unless the job has a timeline, or one plan for the time to come and still its rows.
    pub(crate) async fn read(client: &Client, job: &Job) -> Result<Option<Self>, Status> {
        if let Some(found) = job.result.as_ref().and_then(|result| result.timeline.as_deref()) {
            let [action, outcome] = timeline::sentences(found, &time_unit(client, job).await?);
            return Ok(Some(Self { action, outcome, worst_site: None }));
        }
        let result = job.result.as_ref().filter(|it| it.backtest.is_none() && !job.rows_removed);
        let Some((result, totals)) = result.and_then(|it| Some((it, it.totals.as_ref()?))) else {
            return Ok(None);
        };
        let mut sections = vec![Section::Sites.into(), Section::Service.into()];
        // Results of release 0.1.0 lack the sum.
        if totals.new_money.is_none()
            && totals::changes_today(result)
            && totals.to_buy <= MOST_BUYS_ADDED
        {
            sections.push(Section::Purchases.into());
        }
        let filter = Some(ResultFilter { sections, ..ResultFilter::default() });
        let request = StreamResultRequest { job_id: job.id.clone(), filter };
        let mut pages = client.results().stream_result(request).await?.into_inner();
        let (mut sites, mut service, mut bought, mut price) = (Vec::new(), Vec::new(), 0, 0.0);
        while let Some(reply) = pages.message().await? {
            let page = reply.page.unwrap_or_default();
            sites.extend(page.sites);
            service.extend(page.service);
            bought += page.purchases.iter().map(|buy| u64::from(buy.quantity)).sum::<u64>();
            price += page.purchases.iter().map(|buy| buy.investment).sum::<f64>();
        }
        Ok(Some(Self {
            action: action(
                result,
                totals,
                totals.new_money.or((bought == totals.to_buy).then_some(price)),
            ),
            outcome: outcome(totals, &time_unit(client, job).await?),
            worst_site: worst_site(job, &sites, &service),
        }))
    }

    pub(crate) fn sentences(&self) -> impl Iterator<Item = &String> {
        let worst = self.worst_site.as_ref().map(|(_, words)| words);
        [&self.action, &self.outcome].into_iter().chain(worst)
    }
}

async fn time_unit(client: &Client, job: &Job) -> Result<String, Status> {
    let request =
        GetRevisionRequest { system_name: job.system_name.clone(), revision: job.revision };
    let revision = client.systems().get_revision(request).await?.into_inner().revision;
    Ok(revision.unwrap_or_default().time_unit)
}

fn action(result: &ResultSummary, totals: &Totals, price_of_buys: Option<f64>) -> String {
    let spares = counted(totals.stock, "spare");
    let investment = totals.investment.filter(|sum| *sum > 0.0).map(round_money);
    let worth = investment.as_ref().map(|sum| format!(" worth {sum}")).unwrap_or_default();
    if result.termination() == Termination::Evaluated {
        return format!("The stock is {spares}{worth}.");
    }
    if !totals::changes_today(result) {
        return match investment {
            Some(sum) => format!("Spend {sum} on {spares}."),
            None => format!("Hold {spares}."),
        };
    }
    let buy = match (totals.to_buy, price_of_buys) {
        (units, Some(sum)) if totals.to_move > 0 => {
            format!(
                "Spend {} to move {} and buy {} more, and",
                round_money(sum),
                count(totals.to_move),
                count(units)
            )
        }
        (0, _) => "Buy nothing, and".to_owned(),
        (units, Some(sum)) => format!("Spend {} on {} more, to", round_money(sum), count(units)),
        (units, None) => format!("Buy {} more, to", count(units)),
    };
    let surplus = match totals.surplus {
        0 => String::new(),
        1 => " 1 of today's is surplus.".to_owned(),
        units => format!(" {} of today's are surplus.", count(units)),
    };
    format!("{buy} hold {spares}{worth}.{surplus}")
}

fn outcome(totals: &Totals, time_unit: &str) -> String {
    let available = [(totals.availability, "availability"), (totals.fill_rate, "fill rate")];
    let available = available
        .into_iter()
        .filter_map(|(share, name)| Some(format!("{} {name}", percent(share?))));
    let available =
        available.reduce(|one, other| format!("{one}, {other}")).map(|words| words + " and ");
    let cost = (totals.cost > 0.0).then(|| match (round_money(totals.cost), time_unit) {
        (cost, "") => format!(", at a cost rate of {cost}"),
        (cost, unit) => format!(", costing {cost} per {unit}"),
    });
    let (available, cost) = (available.unwrap_or_default(), cost.unwrap_or_default());
    format!("That gives {available}{} backorders{cost}.", mean(totals.backorders))
}

/// By fill rate where that is the goal, or there are no fleets; otherwise by availability.
fn worst_site(job: &Job, sites: &[SitePlan], service: &[ServicePlan]) -> Option<(Tone, String)> {
    let asked_fill_rate = match words::goal_kind(job) {
        Some(Kind::LeastInvestment(goal)) if goal.min_availability.is_none() => goal.min_fill_rate,
        _ => None,
    };
    let fleets = sites.iter().filter(|site| site.fleet_size > 0);
    let fleets: Vec<_> = fleets.map(|site| (&site.site, site.availability)).collect();
    let (shares, asked, measure) = if asked_fill_rate.is_some() || fleets.is_empty() {
        let of_sites = service.iter().filter(|plan| !plan.site.is_empty());
        let rates = of_sites.filter_map(|plan| Some((&plan.site, plan.fill_rate?.reached)));
        (rates.collect(), asked_fill_rate, " fill rate")
    } else {
        (fleets, rows::asked_availability(job), "")
    };
    let (site, share) =
        shares.iter().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| shares.len() > 1)?;
    let words = format!("The worst site is {site}, at {}{measure}.", percent(*share));
    let Some(asked) = asked.filter(|asked| share < asked) else {
        return Some((Tone::Plain, words));
    };
    let under = shares.iter().filter(|(_, share)| *share < asked).count();
    let (asked, all) = (target(asked), count(shares.len() as u64));
    let verb = if under == 1 { "does" } else { "do" };
    Some((
        Tone::Caution,
        format!("{words} The fleet meets {asked}, but {under} of its {all} sites {verb} not."),
    ))
}
