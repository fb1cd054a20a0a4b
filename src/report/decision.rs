//! What a reader wants first: what to spend, what it achieves, and the worst site.

use tonic::Status;

use super::format::{count, counted, mean, percent, round_money, target};
use super::{Tone, rows, totals};
use crate::api::Client;
use crate::api::v1::{
    GetRevisionRequest, Job, ResultFilter, ResultSummary, Section, SitePlan, StreamResultRequest,
    Termination, Totals,
};

/// Adding up the purchases of more spares than this would hold up a page.
const MOST_BUYS_ADDED: u64 = 50_000;

pub(crate) struct Decision {
    pub(crate) action: String,
    pub(crate) outcome: String,
    pub(crate) worst_site: Option<(Tone, String)>,
}

impl Decision {
    /// Unset unless the job has one plan, for the time to come, and still has its rows.
    pub(crate) async fn read(client: &Client, job: &Job) -> Result<Option<Self>, Status> {
        let result = job.result.as_ref().filter(|it| it.backtest.is_none() && !job.rows_removed);
        let Some((result, totals)) = result.and_then(|it| Some((it, it.totals.as_ref()?))) else {
            return Ok(None);
        };
        let mut sections = vec![Section::Sites.into()];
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
        let (mut sites, mut bought, mut price) = (Vec::new(), 0, 0.0);
        while let Some(reply) = pages.message().await? {
            let page = reply.page.unwrap_or_default();
            sites.extend(page.sites);
            bought += page.purchases.iter().map(|buy| u64::from(buy.quantity)).sum::<u64>();
            price += page.purchases.iter().map(|buy| buy.investment).sum::<f64>();
        }
        let request =
            GetRevisionRequest { system_name: job.system_name.clone(), revision: job.revision };
        let revision = client.systems().get_revision(request).await?.into_inner().revision;
        Ok(Some(Self {
            action: action(
                result,
                totals,
                totals.new_money.or((bought == totals.to_buy).then_some(price)),
            ),
            outcome: outcome(totals, &revision.unwrap_or_default().time_unit),
            worst_site: worst_site(job, &sites),
        }))
    }

    pub(crate) fn sentences(&self) -> impl Iterator<Item = &String> {
        let worst = self.worst_site.as_ref().map(|(_, words)| words);
        [&self.action, &self.outcome].into_iter().chain(worst)
    }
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
    let unit = if time_unit.is_empty() { "unit of time" } else { time_unit };
    let cost =
        (totals.cost > 0.0).then(|| format!(", costing {} per {unit}", round_money(totals.cost)));
    let (available, cost) = (available.unwrap_or_default(), cost.unwrap_or_default());
    format!("That gives {available}{} backorders{cost}.", mean(totals.backorders))
}

fn worst_site(job: &Job, sites: &[SitePlan]) -> Option<(Tone, String)> {
    let fleets: Vec<_> = sites.iter().filter(|site| site.fleet_size > 0).collect();
    let worst = fleets.iter().min_by(|a, b| a.availability.total_cmp(&b.availability));
    let worst = worst.filter(|_| fleets.len() > 1)?;
    let words = format!("The worst site is {}, at {}", worst.site, percent(worst.availability));
    let Some(asked) = rows::missed_target(job, worst) else {
        return Some((Tone::Plain, words + "."));
    };
    let under = fleets.iter().filter(|site| rows::missed_target(job, site).is_some()).count();
    let (asked, all) = (target(asked), count(fleets.len() as u64));
    let words = format!("{words}. The fleet meets {asked}, but {under} of its {all} sites");
    Some((Tone::Caution, words + if under == 1 { " does not." } else { " do not." }))
}
