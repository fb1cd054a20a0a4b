//! A timeline in words and figures.

use super::format::{self, count, mean, percent};
use super::table::Columns;
use super::{Role, Table, Tone, Value};
use crate::api::v1::{PointMoment, SiteMoment, TimelineSummary};

fn time(value: f64) -> String {
    format::trimmed(value, 6)
}

/// The worst moment against the start, and the recovery from it.
pub(crate) fn sentences(timeline: &TimelineSummary, unit: &str) -> [String; 2] {
    let (start, worst) = (timeline.fleet.first().cloned(), timeline.worst.clone());
    let (start, worst) = (start.unwrap_or_default(), worst.unwrap_or_default());
    let [before, after] = [&start, &worst].map(|moment| match moment.availability {
        Some(share) => percent(share),
        None => mean(moment.backorders),
    });
    let (subject, verb) = match worst.availability {
        Some(_) => ("Availability", "falls"),
        None => ("The mean number of backorders", "rises"),
    };
    if worst.time == start.time {
        return [
            format!("{subject} is {before} at the start."),
            "No later moment is worse.".into(),
        ];
    }
    let moment = format!("{} {}", if unit.is_empty() { "time" } else { unit }, time(worst.time));
    let recovery = match timeline.recovery_time {
        None => "It has not recovered by the end of the profile.".to_owned(),
        Some(span) => {
            let units = match (unit, span) {
                ("", _) => "units of time".to_owned(),
                (_, 1.0) => unit.to_owned(),
                _ => format!("{unit}s"),
            };
            format!("It recovers, by nine tenths, {} {units} later.", time(span))
        }
    };
    [format!("{subject} {verb} from {before} to {after} at {moment}, its worst."), recovery]
}

/// How far a simulated timeline can be trusted.
pub(crate) fn sampling(timeline: &TimelineSummary) -> Option<String> {
    let runs = Some(timeline.replications).filter(|&runs| runs > 0)?;
    let margin = percent((0.98 / f64::from(runs).sqrt()).min(1.0));
    Some(format!("{} runs; each ready rate is within {margin}, 19 times in 20", count(runs)))
}

/// The fleet at about `most` moments, among them the worst.
pub(crate) fn fleet(timeline: &TimelineSummary, most: usize) -> Table {
    let last = timeline.fleet.len().saturating_sub(1);
    let stride = last.div_ceil(most.max(2) - 1).max(1);
    let is_worst =
        |moment: &SiteMoment| timeline.worst.as_ref() == Some(moment) && moment.time > 0.0;
    let shown = timeline.fleet.iter().enumerate();
    let shown = shown.filter(|&(at, moment)| at % stride == 0 || at == last || is_worst(moment));
    let shown: Vec<SiteMoment> = shown.map(|(_, moment)| moment.clone()).collect();
    let title = match shown.len() < timeline.moment_count as usize {
        true => {
            format!("The fleet, at {} of {} moments", shown.len(), count(timeline.moment_count))
        }
        false => "The fleet".to_owned(),
    };
    let worst = || Value { tone: Some(Tone::Caution), .."worst".into() };
    service(Table::of(&shown).add("Time", Role::Key, |moment| time(moment.time)))
        .text("", |moment| is_worst(moment).then(worst))
        .titled(&title, "")
}

pub(crate) fn sites(moments: &[SiteMoment]) -> Table {
    let named = Table::of(moments).add("Time", Role::Key, |moment| time(moment.time));
    service(named.add("Site", Role::Key, |it| if it.site.is_empty() { "(all)" } else { &it.site }))
        .titled("Sites over time", "")
}

fn service(table: Columns<'_, SiteMoment>) -> Columns<'_, SiteMoment> {
    table
        .add("Availability", Role::Answer, |moment| moment.availability.map(percent))
        .figure("Fill", |moment| moment.fill_rate.map(percent))
        .figure("Backorders", |moment| mean(moment.backorders))
}

pub(crate) fn points(moments: &[PointMoment]) -> Table {
    Table::of(moments)
        .add("Time", Role::Key, |moment| time(moment.time))
        .place(|moment| (&moment.item, &moment.site))
        .figure("Ready", |moment| percent(moment.ready_rate))
        .figure("Fill", |moment| percent(moment.fill_rate))
        .figure("Backorders", |moment| mean(moment.backorders))
        .titled("Stock points over time", "")
}
