//! A timeline's rows, moment after moment.

use super::RowWriter;
use crate::api::chunks::RawChunk;
use crate::api::v1::{self, Section};
use crate::model::{FleetMoment, System, Timeline, TimelineSettings};

/// A summary goes with every listing of its job, so it holds only enough steps for a chart.
const MOST_STEPS_SUMMARISED: usize = 100;

/// Hands the timeline's rows to `sink`, and returns its summary.
pub(crate) fn write_timeline(
    system: &System,
    settings: &TimelineSettings,
    timeline: &Timeline,
    sink: &mut dyn FnMut(RawChunk),
) -> v1::ResultSummary {
    let Timeline { times, fleet, worst, .. } = timeline;
    let mut summary =
        v1::ResultSummary { limit: v1::Limit::from(timeline.limit).into(), ..Default::default() };
    if times.is_empty() {
        summary.set_termination(v1::Termination::NoPlanFound);
        summary.explanation = "the timeline was stopped before its end".into();
        return summary;
    }
    let of_site = |site: &str, moments: &[FleetMoment], at: usize| {
        let FleetMoment { availability, fill_rate, backorders } = moments[at];
        v1::SiteMoment { time: times[at], site: site.into(), availability, fill_rate, backorders }
    };
    let mut rows = RowWriter::new(sink);
    for (at, &time) in times.iter().enumerate() {
        let points =
            system.points().iter().zip(&timeline.points).map(|(point, moments)| v1::PointMoment {
                time,
                item: point.item.clone(),
                site: point.site.clone(),
                ready_rate: moments[at].ready_rate,
                fill_rate: moments[at].fill_rate,
                backorders: moments[at].backorders,
            });
        rows.write(Section::Timeline, points);
    }
    for at in 0..times.len() {
        let sites =
            timeline.sites.iter().map(|(row, all)| of_site(&system.points()[*row].site, all, at));
        rows.write(Section::SiteTimeline, sites.chain([of_site("", fleet, at)]));
    }
    rows.finish();

    let (last, stride) = (times.len() - 1, (times.len() - 1).div_ceil(MOST_STEPS_SUMMARISED));
    let shown = (0..=last).filter(|at| at % stride == 0 || at == worst || *at == last);
    summary.set_termination(v1::Termination::Evaluated);
    summary.approximations = timeline.approximations.iter().map(Into::into).collect();
    summary.exact = settings.replications.is_none() && summary.approximations.is_empty();
    summary.timeline = Some(Box::new(v1::TimelineSummary {
        moment_count: times.len() as u32,
        fleet: shown.map(|at| of_site("", fleet, at)).collect(),
        worst: Some(of_site("", fleet, *worst)),
        recovery_time: timeline.recovery_time,
        replications: settings.replications.unwrap_or(0),
    }));
    summary
}
