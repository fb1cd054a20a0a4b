//! From stock levels to a plan: its figures, sums, service, moves and purchases.

mod assemble;
mod cannibalised;
mod evaluate;
mod linked;
mod moves;
mod service;

pub(super) use assemble::{Assembly, solution};
pub(super) use evaluate::{FamilyPlan, conclude, family_plan, plan, plan_by};
pub(super) use linked::{curve, linked_plan};
pub(super) use moves::Moves;
pub(super) use service::{Scopes, site_logs};
