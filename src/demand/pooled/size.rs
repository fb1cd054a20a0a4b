//! The units in a period that has demand: their mean z, and their squared variation c².

use super::{Evidence, Uncertain, move_toward};

/// Similar rows count toward c² as much as this many of a row's own demands.
const SIMILAR_WEIGHT: f64 = 8.0;
/// Fewer rows with demand than this say too little about what size is usual.
const FEWEST_TO_POOL: usize = 20;

/// A row, and the chance that one of its periods has demand.
type Member<'a> = (&'a Evidence<'a>, f64);

#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) level: Uncertain,
    /// c².
    pub(super) spread: f64,
}

/// ln z, with its variance. Unset where a row has had no demand.
type LogSize = Option<(f64, f64)>;

pub(super) fn estimate(members: &[Member]) -> Vec<Size> {
    let seen: Vec<f64> =
        members.iter().map(|(row, _)| (row.units / row.demands.max(1.0)).max(1.0)).collect();
    let (scatter, freedom) = (members.iter().map(|(row, _)| moments(row)))
        .fold((0.0, 1.0), |sums, (scatter, freedom)| (sums.0 + scatter, sums.1 + freedom));
    let rows = members.iter().zip(&seen).zip(spreads(members, &seen));
    let own = rows.map(|((&(row, chance), size), (spread, _))| {
        // A few single units do not prove that larger demands never come.
        let least = scatter / freedom * (1.0 - chance) / (row.demands + 1.0);
        let variance = (spread.max(least) / row.demands).ln_1p();
        (row.demands > 0.0).then(|| (size.ln() + variance / 2.0, variance))
    });
    let levels = blend_levels(members, &own.collect::<Vec<_>>());

    let sizes: Vec<f64> = levels.iter().map(|level| level.mean).collect();
    let rows = members.iter().zip(levels).zip(spreads(members, &sizes));
    let sizes = rows.map(|((&(_, chance), level), (spread, similar))| {
        // c² was measured as if sizes were Gamma. Lognormal sizes whose logarithms vary as much have
        // c²·(1 + c²), and rare demands have that heavier tail.
        Size { level, spread: spread * (1.0 + similar.min(1.0) * (1.0 - chance)) }
    });
    sizes.collect()
}

/// Two figures whose expectations have the ratio c² for Gamma sizes, however few there are. The
/// second is about the degrees of freedom.
fn moments(row: &Evidence) -> (f64, f64) {
    if row.demands < 2.0 {
        return (0.0, 0.0);
    }
    let (count, concentration) = (row.demands, row.squared_units / (row.units * row.units));
    ((count * (count * concentration - 1.0)).max(0.0), count * (1.0 - concentration))
}

/// The c² to expect of a row without evidence: geometric sizes where demand is rare, and Poisson
/// counts where it never stops.
fn plain_spread(size: f64, chance: f64) -> f64 {
    (1.0 - size.recip()) * (1.0 - chance + chance / size)
}

/// Each row's c², and that of the 4√n rows nearest to it in size.
fn spreads(members: &[Member], sizes: &[f64]) -> Vec<(f64, f64)> {
    let mut witnesses: Vec<(f64, f64, f64)> = (members.iter().zip(sizes))
        .filter(|((row, _), _)| row.demands >= 2.0)
        .map(|(&(row, chance), &size)| {
            let (scatter, freedom) = moments(row);
            (size, scatter, freedom * plain_spread(size, chance))
        })
        .collect();
    witnesses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut sums = vec![(0.0, 0.0)];
    for (index, &(_, found, plain)) in witnesses.iter().enumerate() {
        sums.push((sums[index].0 + found, sums[index].1 + plain));
    }
    let reach = 2 * witnesses.len().isqrt();
    let spreads = members.iter().zip(sizes).map(|(&(row, chance), &size)| {
        let first = witnesses.partition_point(|other| other.0 < size).saturating_sub(reach);
        let end = (witnesses.partition_point(|other| other.0 <= size) + reach).min(witnesses.len());
        let (found, expected) = (sums[end].0 - sums[first].0, sums[end].1 - sums[first].1);
        let plain = plain_spread(size, chance);
        let similar = if plain > 0.0 { plain * (found + plain) / (expected + plain) } else { 0.0 };
        let (scatter, freedom) = moments(row);
        let blend = (scatter + SIMILAR_WEIGHT * similar) / (freedom + SIMILAR_WEIGHT);
        // One spike in a long history would otherwise count for more than it shows.
        (blend.min(similar.max(scatter / (row.demands - 1.0).max(1.0))), similar)
    });
    spreads.collect()
}

/// Bühlmann's credibility on ln z, between a row's own and what is usual for its kind.
fn blend_levels(members: &[Member], own: &[LogSize]) -> Vec<Uncertain> {
    let known = own.iter().flatten().count();
    let mean = |sum: f64| sum / known.max(1) as f64;
    let mut usual = vec![mean(own.iter().flatten().map(|own| own.0).sum()); own.len()];
    let pools = known >= FEWEST_TO_POOL;
    if pools {
        follow(
            members.iter().map(|(row, _)| row.series.price.map(f64::ln)).collect(),
            own,
            &mut usual,
        );
        let frequency = |row: &Evidence| -(-row.demands / (row.periods + 1.0)).ln_1p();
        follow(members.iter().map(|(row, _)| Some(frequency(row))).collect(), own, &mut usual);
        follow(at_other_sites(members, own, &usual), own, &mut usual);
    }
    let largest = own.iter().flatten().map(|own| own.0).fold(0.0, f64::max);
    usual.iter_mut().for_each(|usual| *usual = usual.clamp(0.0, largest));

    let scatter = mean(residuals(own, &usual).flatten().map(|miss| miss * miss).sum());
    let noise = mean(own.iter().flatten().map(|own| own.1).sum());
    let between = (scatter - noise).max(scatter / 4.0).max(f64::EPSILON);
    let levels = own.iter().zip(usual).map(|(own, usual)| {
        let (log_mean, variance) = match *own {
            Some((own, noise)) if pools => {
                let credibility = between / (between + noise);
                let blend = credibility * own + (1.0 - credibility) * usual;
                let variance = credibility * noise;
                (move_toward(own, blend, noise) + variance / 2.0, variance)
            }
            Some(own) => own,
            // With no demand to go by, plan for a typical size rather than for the long tail's mean.
            None => (usual, between),
        };
        Uncertain { mean: log_mean.exp().max(1.0), doubt: variance.exp_m1().min(1.0) }
    });
    levels.collect()
}

fn residuals(own: &[LogSize], usual: &[f64]) -> impl Iterator<Item = Option<f64>> {
    own.iter().zip(usual).map(|(own, usual)| own.map(|own| own.0 - usual))
}

/// Adds to `usual` what a straight line in `clues` explains of the rest.
fn follow(clues: Vec<Option<f64>>, own: &[LogSize], usual: &mut [f64]) {
    let pairs: Vec<(f64, f64)> =
        clues.iter().zip(residuals(own, usual)).filter_map(|(clue, rest)| clue.zip(rest)).collect();
    let centre = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len() as f64;
    let scatter: f64 = pairs.iter().map(|pair| (pair.0 - centre).powi(2)).sum();
    if pairs.len() < FEWEST_TO_POOL || scatter < 1e-9 {
        return;
    }
    let slope = pairs.iter().map(|(clue, rest)| (clue - centre) * rest).sum::<f64>() / scatter;
    for (usual, clue) in usual.iter_mut().zip(clues) {
        *usual += clue.map_or(0.0, |clue| slope * (clue - centre));
    }
}

/// For each row, how far the same item's other sites lie above what is usual.
fn at_other_sites(members: &[Member], own: &[LogSize], usual: &[f64]) -> Vec<Option<f64>> {
    let items = members.iter().map(|(row, _)| row.series.item);
    let rows: Vec<_> = items.zip(residuals(own, usual)).collect();
    let by_item = rows.chunk_by(|a, b| a.0 == b.0).flat_map(|sites| {
        let known = || sites.iter().filter_map(|site| site.1);
        let (sum, count) = (known().sum::<f64>(), known().count());
        sites.iter().map(move |(_, own)| {
            let others = count - usize::from(own.is_some());
            (others > 0).then(|| (sum - own.unwrap_or(0.0)) / others as f64)
        })
    });
    by_item.collect()
}
