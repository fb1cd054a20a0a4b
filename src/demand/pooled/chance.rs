//! The chance that a period has demand: beta-binomial, with a prior learnt from all rows.

use super::{Evidence, Uncertain, move_toward};

pub(super) fn estimate(all: &[Evidence]) -> Vec<Uncertain> {
    let (demands, periods) = totals(all);
    let usual = (demands + 0.5) / (periods + 1.0);
    let weight = prior_weight(all, usual);
    let items = all.chunk_by(|a, b| a.series.item == b.series.item);
    let by_item = items.flat_map(|sites| {
        let (demands, periods) = totals(sites);
        sites.iter().map(move |own| {
            // An item's other sites say more than other items do.
            let elsewhere =
                (demands - own.demands + weight * usual) / (periods - own.periods + weight);
            // Jeffreys' half a demand, shared among the item's sites.
            let mean = blend(own, elsewhere, weight).max(0.5 / (periods + 1.0));
            Uncertain { mean, doubt: (1.0 - mean) / mean / (own.periods + weight + 1.0) }
        })
    });
    by_item.collect()
}

fn totals(rows: &[Evidence]) -> (f64, f64) {
    (rows.iter().map(|row| row.demands).sum(), rows.iter().map(|row| row.periods).sum())
}

/// The periods that the prior is worth, by the method of moments: the less that rows differ, the
/// more. It never outweighs a whole history, or half the number of rows that it came from.
fn prior_weight(all: &[Evidence], usual: f64) -> f64 {
    let rows = all.len() as f64;
    let sum = |term: &dyn Fn(&Evidence) -> f64| all.iter().map(term).sum::<f64>();
    let scatter = sum(&|row| (row.demands / row.periods - usual).powi(2)) / (usual * (1.0 - usual));
    let noise = sum(&|row| row.periods.recip());
    let excess = scatter * rows / (rows - 1.0).max(1.0) - noise;
    let weight = if excess > 0.0 { (rows - noise) / excess - 1.0 } else { f64::INFINITY };
    let longest = all.iter().map(|row| row.periods).fold(0.0, f64::max);
    weight.min(longest).min(rows / 2.0).max(1.0)
}

fn blend(own: &Evidence, prior: f64, weight: f64) -> f64 {
    let Evidence { demands, periods, .. } = *own;
    let blend = (demands + weight * prior) / (periods + weight);
    if demands == periods {
        // An idle period would add much variance to a fast mover, so expect one only as far as an
        // unbroken run could be luck.
        return 1.0 - prior.powf(periods - 1.0) * (1.0 - blend);
    }
    move_toward(demands / periods, blend, (demands + 1.0) * (periods - demands) / periods.powi(3))
}
