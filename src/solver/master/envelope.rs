//! A true bound under a target for the fleet's availability, which is a mean of products.
//!
//! Such a target may be met by letting one site down, so its tangent proves nothing. But each site
//! has an envelope: the least that it can add to a plan's value at each downtime. Pricing the
//! target itself then leaves one small problem for each site.

use super::rules::{Lagrangian, Rules};
use crate::solver::context::{Context, Halt};
use crate::solver::pricing::{Families, Lanes, MULTIPLES, Prepared};

/// No plan that meets the constraints has a lower objective. Unset without such a target, or with
/// linked families.
pub(super) fn bound(
    families: &Families,
    rules: &Rules,
    lagrangian: &Lagrangian,
    context: &mut Context,
) -> Result<Option<f64>, Halt> {
    let Some((index, most_down)) =
        rules.fleet_downtime().filter(|_| !families.problem.system.has_links())
    else {
        return Ok(None);
    };
    let (line, price) = (&lagrangian.lines[index], lagrangian.prices[index]);
    let places = |family: usize| &families.places[families.spans[family].clone()];
    let work = |family, prepared: &mut Prepared, context: &Context| {
        if prepared.starts_from_stock() {
            prepared.best(&[], context)?;
        }
        let in_force = places(family).iter().map(|place| price * line.weights[place.site as usize]);
        Ok(prepared.trade_offs(&in_force.collect::<Vec<_>>(), context)?)
    };
    let (mut least, mut sites) = (0.0, vec![Lanes::default(); rules.shares.len()]);
    let prices = lagrangian.to_prices(families.problem.system);
    families.each(families.all(), &prices, context, work, |family, found| {
        least += found.least;
        for (place, lanes) in places(family).iter().zip(found.lanes) {
            sites[place.site as usize].iter_mut().zip(lanes).for_each(|(sum, lane)| *sum += lane);
        }
    })?;
    let with_systems = (0..sites.len()).filter(|&site| rules.shares[site] > 0.0);
    let corners = with_systems.map(|site| {
        let corners =
            corners(&sites[site], price * line.weights[site], rules.most_downtime(site, most_down));
        corners.map(|(downtime, cost)| (-rules.shares[site] * (-downtime).exp_m1(), cost)).collect()
    });
    let corners: Vec<Vec<(f64, f64)>> = corners.collect();
    // A line less an exponential is concave, so each site's least lies at a corner.
    let at_price = |price: f64| {
        let least = |site: &Vec<(f64, f64)>| {
            site.iter().map(|(down, cost)| cost + price * down).fold(f64::MAX, f64::min)
        };
        corners.iter().map(least).sum::<f64>() - price * most_down
    };
    let (mut low, mut high) = (0.0, 4.0 * price);
    for _ in 0..60 {
        let third = (high - low) / 3.0;
        if at_price(low + third) < at_price(high - third) { low += third } else { high -= third }
    }
    let mut others = lagrangian.clone();
    others.prices[index] = 0.0;
    Ok(Some(others.bound(least) + at_price(low)))
}

/// Every downtime up to `most` at which two of a site's lines cross, with the envelope's height there.
fn corners(lanes: &Lanes, price: f64, most: f64) -> impl Iterator<Item = (f64, f64)> {
    let lines = lanes.iter().zip(MULTIPLES).map(|(&height, multiple)| (height, multiple * price));
    let lines: Vec<(f64, f64)> = lines.chain([(0.0, price)]).collect();
    let mut downtimes = vec![0.0, most];
    for (index, a) in lines.iter().enumerate() {
        let crossings = lines[..index].iter().map(|b| (a.0 - b.0) / (a.1 - b.1));
        downtimes.extend(crossings.filter(|&downtime| downtime > 0.0 && downtime < most));
    }
    let height = move |downtime: f64| {
        lines.iter().map(|line| line.0 - line.1 * downtime).fold(f64::MIN, f64::max)
    };
    downtimes.into_iter().map(move |downtime| (downtime, height(downtime)))
}
