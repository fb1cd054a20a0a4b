//! Moves a plan that meets the constraints toward a better one that does not, as far as they allow.

use super::rules::Lagrangian;
use crate::solver::context::{Context, Halt};
use crate::solver::pricing::{Families, Holding};

pub(super) fn blend(
    families: &Families,
    lagrangian: &Lagrangian,
    mut plan: Vec<Holding>,
    toward: &[Holding],
    context: &Context,
) -> Result<Vec<Holding>, Halt> {
    let mut usages = lagrangian.usages(&families.sums(&plan));
    let open = families.differing(&plan, toward);
    // Takes a family's plan if that lowers the objective, and returns whether it fits.
    let mut take = |plan: &mut [Holding], family: usize, held: &[Holding]| {
        let (span, mut next, mut gain) = (families.spans[family].clone(), usages.clone(), 0.0);
        for ((old, new), &place) in
            plan[span.clone()].iter().zip(held).zip(&families.places[span.clone()])
        {
            let change = new.amounts - old.amounts;
            gain -= change[lagrangian.objective];
            lagrangian
                .touching(place)
                .for_each(|line| next[line] += lagrangian.lines[line].term(place, change));
        }
        let fits = lagrangian.is_met(&next);
        if fits && gain > 0.0 {
            plan[span].copy_from_slice(held);
            usages = next;
        }
        fits
    };
    let left: Vec<usize> = open
        .into_iter()
        .filter(|&family| !take(&mut plan, family, families.part(toward, family)))
        .collect();
    let distance = |family: usize| {
        let pairs = families.part(&plan, family).iter().zip(families.part(toward, family));
        pairs.map(|(from, to)| u64::from(from.stock.abs_diff(to.stock))).sum::<u64>()
    };
    // A fast mover's two plans can be thousands of units apart, so it goes part of the way.
    let Some((units, family)) = left.into_iter().map(|family| (distance(family), family)).max()
    else {
        return Ok(plan);
    };
    let (from, to) = (families.part(&plan, family).to_vec(), families.part(toward, family));
    families.with(family, &lagrangian.to_prices(families.problem.system), context, |prepared| {
        let (mut fitting, mut too_far) = (0_u64, units);
        while too_far - fitting > 1 {
            let middle = fitting.midpoint(too_far);
            // Each point goes its share of the way, rounded so that the units add up.
            let along =
                |done: u64| (u128::from(done) * u128::from(middle) / u128::from(units)) as u64;
            let wanted = from.iter().zip(to).scan(0, |done, (from, to)| {
                let before =
                    std::mem::replace(done, *done + u64::from(from.stock.abs_diff(to.stock)));
                let moved = (along(*done) - along(before)) as u32;
                Some(if to.stock > from.stock { from.stock + moved } else { from.stock - moved })
            });
            let wanted: Vec<u32> = wanted.collect();
            let fits = match prepared.hold(&wanted, context) {
                Err(Halt::Infeasible(_)) => false,
                held => take(&mut plan, family, &held?),
            };
            *(if fits { &mut fitting } else { &mut too_far }) = middle;
        }
        Ok(())
    })?;
    Ok(plan)
}
