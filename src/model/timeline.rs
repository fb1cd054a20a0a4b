//! Demand that varies over time: what is asked, and what is found at each moment.

use foldhash::HashMap;

use super::{Approximation, Limit, Range, System, Violations, name_fault};

/// Until a time, failures come at a multiple of their usual rate.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProfileSpan {
    /// The site. Empty: every site that has no spans of its own.
    pub site: String,
    /// Its end. It begins where the site's span before it ends, or at 0.
    pub until: f64,
    /// What the failure rates are multiplied by.
    pub demand_factor: f64,
}

impl ProfileSpan {
    /// A span for every site.
    pub fn new(until: f64, demand_factor: f64) -> Self {
        Self { site: String::new(), until, demand_factor }
    }
}

/// How to follow the points' `stock` through a profile, from the steady state at a factor of 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TimelineSettings {
    /// The spans, each site's in order of time.
    pub profile: Vec<ProfileSpan>,
    /// The time from one moment to the next.
    pub step: f64,
    /// The unit of these times, which must be the system's if that has one. Empty: the system's.
    pub time_unit: String,
    /// Simulate so many runs, in place of solving the equations.
    pub replications: Option<u32>,
    /// The simulation's seed.
    pub seed: u64,
    /// Failures slow down while systems wait for spares. It needs `replications`.
    pub finite_fleet: bool,
    /// Holes are gathered on the fewest systems. It needs `replications`.
    pub cannibalise: bool,
}

impl TimelineSettings {
    fn end(&self) -> f64 {
        self.profile.iter().map(|span| span.until).fold(0.0, f64::max)
    }

    /// One at every step from 0, and one at the end.
    pub(crate) fn moments(&self) -> f64 {
        (self.end() / self.step * (1.0 - 1e-12)).ceil() + 1.0
    }
}

/// The figures at each moment. It has none if it was stopped.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timeline {
    /// The moments, from 0 to the profile's end.
    pub times: Vec<f64>,
    /// By point, then by moment.
    pub points: Vec<Vec<PointMoment>>,
    /// For each site with failures or a fleet: the index of a point there, and its moments.
    pub sites: Vec<(usize, Vec<FleetMoment>)>,
    /// All sites together, by moment.
    pub fleet: Vec<FleetMoment>,
    /// The index of the moment with the least availability or, failing that, the most backorders.
    pub worst: usize,
    /// From then until nine tenths of the loss are made good for ever. Unset: not within the profile.
    pub recovery_time: Option<f64>,
    /// The assumptions that made the figures approximate.
    pub approximations: Vec<Approximation>,
    /// What stopped it.
    pub limit: Option<Limit>,
}

/// One point at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointMoment {
    /// The chance that it has no backorder.
    pub ready_rate: f64,
    /// The chance that a unit demanded then is met from the shelf.
    pub fill_rate: f64,
    /// Mean demands waiting.
    pub backorders: f64,
    /// Those of them that are its own failures.
    pub own_backorders: f64,
}

/// A site or the whole fleet at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FleetMoment {
    /// The share of own failures that is met from the shelf. Unset while there are none.
    pub fill_rate: Option<f64>,
    /// Mean own failures waiting.
    pub backorders: f64,
    /// The share of systems that wait for no spare. Unset without a fleet size.
    pub availability: Option<f64>,
}

/// A profile that suits its system.
pub(crate) struct Profile {
    /// Each is a list of ends and factors. The first is for sites that are not named.
    curves: Vec<Vec<(f64, f64)>>,
    /// By site.
    curve_of: Vec<usize>,
    pub(crate) times: Vec<f64>,
}

impl Profile {
    const MOST_SPANS: usize = 10_000;
    const MOST_MOMENTS: f64 = 10_001.0;
    const MOST_FIGURES: f64 = 1e7;

    pub(crate) fn new(system: &System, settings: &TimelineSettings) -> Result<Self, Violations> {
        const PATH: &str = "goal.timeline.profile";
        let (spans, mut faults) = (&settings.profile, Violations::default());
        if !(1..=Self::MOST_SPANS).contains(&spans.len()) {
            let (most, count) = (Self::MOST_SPANS, spans.len());
            return Err(Violations::one(
                PATH,
                format_args!("needs 1 to {most} spans, but has {count}"),
            ));
        }
        let names =
            system.sites().iter().map(|site| system.points()[site.row as usize].site.as_str());
        let sites: HashMap<&str, usize> = names.zip(0..).collect();
        let (mut curves, mut curve_of) = (vec![Vec::new()], vec![0; sites.len()]);
        for (number, ProfileSpan { site, until, demand_factor }) in (1..).zip(spans) {
            let mut refuse = |cause| faults.add(None, PATH, format_args!("span {number}: {cause}"));
            let curve = match sites.get(site.as_str()) {
                Some(&site) if curve_of[site] == 0 => {
                    curve_of[site] = curves.len();
                    curves.push(Vec::new());
                    curve_of[site]
                }
                Some(&site) => curve_of[site],
                None if site.is_empty() => 0,
                None => {
                    refuse(format!(
                        "{:?} is not a site of the system",
                        site.chars().take(200).collect::<String>()
                    ));
                    continue;
                }
            };
            let begins = curves[curve].last().map_or(0.0, |span: &(f64, f64)| span.0);
            if !Range::Positive.contains(*until) {
                refuse(format!("until {}", Range::Positive.complaint(*until)));
            } else if *until <= begins {
                refuse(format!("until must rise, but {until} follows {begins}"));
            } else if !Range::Between(0, 1000).contains(*demand_factor) {
                refuse(format!(
                    "demand_factor {}",
                    Range::Between(0, 1000).complaint(*demand_factor)
                ));
            }
            curves[curve].push((*until, *demand_factor));
        }
        let (ours, theirs) = (settings.time_unit.as_str(), system.time_unit());
        if let Some(cause) = name_fault(ours, 32) {
            faults.add(None, "goal.timeline.time_unit", cause);
        } else if !ours.is_empty() && !theirs.is_empty() && ours != theirs {
            let cause =
                format_args!("counts in {ours}, but the system in {theirs}; use one unit of time");
            faults.add(None, PATH, cause);
        }
        faults.require("goal.timeline.step", settings.step, Range::Positive);
        faults.into_result()?;
        Ok(Self { curves, curve_of, times: Self::times(system, settings)? })
    }

    fn times(system: &System, settings: &TimelineSettings) -> Result<Vec<f64>, Violations> {
        let (end, step, points) = (settings.end(), settings.step, system.points().len());
        let steps = settings.moments() - 1.0;
        let most = Self::MOST_MOMENTS.min((Self::MOST_FIGURES / points as f64).floor());
        if steps + 1.0 > most {
            let cause = format_args!(
                "gives {} moments until {end}, and {points} stock points may have {most}; take a \
                 longer step",
                steps + 1.0
            );
            return Err(Violations::one("goal.timeline.step", cause));
        }
        // Three steps of 0.1 are shown as 0.3.
        let tidy = |time: f64| format!("{time:.14e}").parse().unwrap_or(time);
        Ok((0..steps as u32).map(|count| tidy(f64::from(count) * step)).chain([end]).collect())
    }

    pub(crate) fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The site's ends and factors. Before 0, and after the last, the factor is 1.
    pub(crate) fn spans(&self, site: u32) -> &[(f64, f64)] {
        &self.curves[self.curve_of[site as usize]]
    }

    /// The factor of the span that ends at or after `time`.
    pub(crate) fn factor(&self, site: u32, time: f64) -> f64 {
        let spans = self.spans(site);
        let span = spans.get(spans.partition_point(|span| span.0 < time));
        span.filter(|_| time > 0.0).map_or(1.0, |span| span.1)
    }

    /// The site's highest factor; at least 1.
    pub(crate) fn peak(&self, site: u32) -> f64 {
        self.spans(site).iter().map(|span| span.1).fold(1.0, f64::max)
    }
}
