//! Sums the points' figures over each site and the fleet, and finds the worst moment.

use crate::model::{FleetMoment, PointMoment, Profile, System, Timeline};

/// A fleet has recovered once this share of its worst loss is left.
const RECOVERED: f64 = 0.1;

/// By site, then by moment: Πₖ (1 − backordersₖ/(N·qₖ))^qₖ.
pub(super) fn availability(system: &System, points: &[Vec<PointMoment>]) -> Vec<Vec<f64>> {
    let mut sites = vec![vec![1.0; points[0].len()]; system.sites().len()];
    for row in system.order().iter().map(|&row| row as usize) {
        let (site, quantity) = (system.node(row).site as usize, system.points()[row].quantity());
        let Some(systems) = system.sites()[site].fleet_size.map(f64::from) else { continue };
        for (product, moment) in sites[site].iter_mut().zip(&points[row]) {
            let filled = (1.0 - moment.own_backorders / (systems * quantity)).max(0.0);
            *product *= if quantity == 1.0 { filled } else { filled.powf(quantity) };
        }
    }
    sites
}

#[derive(Clone, Copy, Default)]
struct Sums {
    failures: f64,
    filled: f64,
    backorders: f64,
    systems: f64,
    available: f64,
}

impl Sums {
    fn moment(&self) -> FleetMoment {
        FleetMoment {
            fill_rate: (self.failures > 0.0).then(|| self.filled / self.failures),
            backorders: self.backorders,
            availability: (self.systems > 0.0).then(|| self.available / self.systems),
        }
    }
}

pub(super) fn sum_up(
    system: &System,
    profile: &Profile,
    points: Vec<Vec<PointMoment>>,
    availability: &[Vec<f64>],
) -> Timeline {
    let mut fleet = vec![Sums::default(); profile.times.len()];
    let mut sites = vec![fleet.clone(); system.sites().len()];
    for row in system.order().iter().map(|&row| row as usize) {
        let rate = system.points()[row].failure_rate;
        for (sums, moment) in sites[system.node(row).site as usize].iter_mut().zip(&points[row]) {
            sums.failures += rate;
            sums.filled += rate * moment.fill_rate;
            sums.backorders += moment.own_backorders;
        }
    }
    let mut listed = Vec::new();
    for (index, (site, moments)) in system.sites().iter().zip(&mut sites).enumerate() {
        for (at, (sums, all)) in moments.iter_mut().zip(&mut fleet).enumerate() {
            let factor = profile.factor(index as u32, profile.times[at]);
            sums.systems = site.fleet_size.unwrap_or(0).into();
            sums.available = sums.systems * availability[index][at];
            all.failures += factor * sums.failures;
            all.filled += factor * sums.filled;
            all.backorders += sums.backorders;
            all.systems += sums.systems;
            all.available += sums.available;
        }
        if moments[0].failures > 0.0 || site.fleet_size.is_some() {
            listed.push((site.row as usize, moments.iter().map(Sums::moment).collect()));
        }
    }
    let fleet: Vec<_> = fleet.iter().map(Sums::moment).collect();
    let (worst, recovered) = worst_and_recovered(&fleet);
    Timeline {
        times: profile.times.clone(),
        points,
        sites: listed,
        fleet,
        worst,
        recovery_time: profile.times.get(recovered).map(|time| time - profile.times[worst]),
        ..Timeline::default()
    }
}

/// The second may lie past the last moment.
fn worst_and_recovered(fleet: &[FleetMoment]) -> (usize, usize) {
    let loss = |at: usize| fleet[at].availability.map_or(fleet[at].backorders, |it| 1.0 - it);
    // Rounding must not find a worst moment in a steady state.
    let exceeds = |a: f64, b: f64| a > b + 1e-9 * (1.0 + b);
    let is_worse = |at: usize, worst: usize| {
        exceeds(loss(at), loss(worst))
            || (loss(at) >= loss(worst) && exceeds(fleet[at].backorders, fleet[worst].backorders))
    };
    let worst = (0..fleet.len()).fold(0, |worst, at| if is_worse(at, worst) { at } else { worst });
    let bearable = loss(0) + RECOVERED * (loss(worst) - loss(0));
    let last_bad = (worst..fleet.len()).rfind(|&at| exceeds(loss(at), bearable));
    (worst, last_bad.map_or(worst, |at| at + 1))
}
