//! The fleet over time, with the rows behind it.

use maud::{Markup, html};
use tonic::Status;

use super::rows::Listing;
use super::{View, sections};
use crate::api::Client;
use crate::api::v1::{ResultSummary, Section, SiteMoment, TimelineSummary};
use crate::console::chart::{Plot, Series, Style};
use crate::console::layout::card;
use crate::console::table::Table;
use crate::report::timeline;

const MOMENTS_LISTED: usize = 13;

pub(super) async fn cards(
    client: &Client,
    view: &View,
    summary: &ResultSummary,
) -> Result<Markup, Status> {
    let Some(found) = summary.timeline.as_deref() else { return Ok(Markup::default()) };
    let (sites, points) = tokio::try_join!(
        Listing::read(client, view, Section::SiteTimeline, |page| page.site_timeline),
        Listing::read(client, view, Section::Timeline, |page| page.timeline),
    )?;
    let fleet = timeline::fleet(found, MOMENTS_LISTED);
    let body = html! {
        div.plots {
            (plot(found, "Availability", Style::Share, |moment| moment.availability))
            (plot(found, "Fill rate", Style::Share, |moment| moment.fill_rate))
            (plot(found, "Backorders", Style::Mean, |moment| Some(moment.backorders)))
        }
        (Table::drawn(&fleet, None))
    };
    Ok(html! {
        (card("fleet", &fleet.title, "", body))
        (sections::card(view, &sites, &timeline::sites(&sites.rows)))
        (sections::card(view, &points, &timeline::points(&points.rows)))
    })
}

fn plot(
    found: &TimelineSummary,
    name: &'static str,
    y_unit: Style,
    figure: fn(&SiteMoment) -> Option<f64>,
) -> Plot {
    let are_whole = found.fleet.iter().all(|moment| moment.time.fract() == 0.0);
    let points = found.fleet.iter().filter_map(|moment| Some((moment.time, figure(moment)?)));
    Plot {
        title: name.to_owned(),
        x_name: "Time",
        x_unit: if are_whole { Style::Count } else { Style::Mean },
        y_unit,
        series: vec![Series::new(name, points)],
        choice: None,
    }
}
