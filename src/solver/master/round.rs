//! One round of column generation: every family's best plan at one set of prices.

use super::rules::Lagrangian;
use crate::solver::context::{Context, Halt};
use crate::solver::measures::Ledger;
use crate::solver::pricing::{Families, Holding, Priced, Prices};

#[derive(Clone)]
pub(super) struct Round {
    pub plan: Vec<Holding>,
    /// By family, how far below its plan's value another could be.
    losses: Vec<f64>,
    pub sums: Ledger,
    /// No plan has a lower value.
    pub least: f64,
}

/// The prices that a search settled on, and a plan that is best at them.
pub(super) struct Dual {
    pub lagrangian: Lagrangian,
    pub round: Round,
}

impl Round {
    /// `hint` is a plan to look near, and may be empty.
    pub fn new(
        families: &Families,
        prices: &Prices,
        hint: &[Holding],
        context: &mut Context,
    ) -> Result<Self, Halt> {
        let plan = vec![Holding::default(); families.places.len()];
        let (losses, sums) =
            (vec![0.0; families.spans.len()], Ledger::new(families.problem.system));
        Self { plan, losses, sums, least: 0.0 }.redo(
            families,
            families.all(),
            prices,
            hint,
            context,
        )
    }

    /// The round at `prices` that lie between this one's and `other`'s. A family that has one plan
    /// at both has it there too.
    pub fn between(
        &self,
        other: &Self,
        families: &Families,
        prices: &Prices,
        context: &mut Context,
    ) -> Result<Self, Halt> {
        let mut round = self.clone();
        round
            .losses
            .iter_mut()
            .zip(&other.losses)
            .for_each(|(ours, theirs)| *ours = ours.max(*theirs));
        let open = families.differing(&self.plan, &other.plan);
        round.redo(families, open, prices, &self.plan, context)
    }

    fn redo(
        mut self,
        families: &Families,
        open: impl IntoIterator<Item = usize>,
        prices: &Prices,
        hint: &[Holding],
        context: &mut Context,
    ) -> Result<Self, Halt> {
        families.each(
            open,
            prices,
            context,
            |family, prepared, context| {
                let Priced { held, bound } = prepared.best(families.part(hint, family), context)?;
                let value = prepared.value(&held);
                // The two sums differ by rounding.
                Ok((held, if value - bound > 1e-13 * value.abs() { value - bound } else { 0.0 }))
            },
            |family, (held, loss)| {
                self.plan[families.spans[family].clone()].copy_from_slice(&held);
                self.losses[family] = loss;
            },
        )?;
        self.sums = families.sums(&self.plan);
        self.least = prices.ledger.dot(&self.sums) - self.losses.iter().sum::<f64>();
        Ok(self)
    }
}
