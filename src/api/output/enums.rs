//! The model's verdicts as the contract's.

use crate::api::v1;
use crate::model::{
    Approximation, ApproximationKind, Bound, BoundKind, Decider, Limit, Termination,
};

impl From<Termination> for v1::Termination {
    fn from(termination: Termination) -> Self {
        match termination {
            Termination::Optimal => Self::Optimal,
            Termination::Feasible => Self::Feasible,
            Termination::Infeasible => Self::Infeasible,
            Termination::Evaluated => Self::Evaluated,
            Termination::NoPlanFound => Self::NoPlanFound,
        }
    }
}

impl From<Option<Limit>> for v1::Limit {
    fn from(limit: Option<Limit>) -> Self {
        match limit {
            None => Self::Unspecified,
            Some(Limit::Time) => Self::Time,
            Some(Limit::Cancelled) => Self::Cancelled,
            Some(Limit::SearchSize) => Self::SearchSize,
            Some(Limit::Replications) => Self::Replications,
        }
    }
}

impl From<Decider> for v1::Decider {
    fn from(decider: Decider) -> Self {
        match decider {
            Decider::Cost => Self::Cost,
            Decider::ReadyRate => Self::ReadyRate,
            Decider::FillRate => Self::FillRate,
            Decider::MinStock => Self::MinStock,
            Decider::MaxStock => Self::MaxStock,
            Decider::NoRequirement => Self::NoRequirement,
            Decider::Goal => Self::Goal,
            Decider::Given => Self::Given,
        }
    }
}

impl From<&Approximation> for v1::Approximation {
    fn from(approximation: &Approximation) -> Self {
        let kind = match approximation.kind {
            ApproximationKind::MixedRepairTimes => v1::ApproximationKind::MixedRepairTimes,
            ApproximationKind::NonExponentialRepair => v1::ApproximationKind::NonExponentialRepair,
            ApproximationKind::UnequalReturnTimes => v1::ApproximationKind::UnequalReturnTimes,
            ApproximationKind::LumpyShares => v1::ApproximationKind::LumpyShares,
            ApproximationKind::LumpySharedShop => v1::ApproximationKind::LumpySharedShop,
            ApproximationKind::UnsureRate => v1::ApproximationKind::UnsureRate,
            ApproximationKind::UnsureRateInQueue => v1::ApproximationKind::UnsureRateInQueue,
            ApproximationKind::FrontierAvailability => v1::ApproximationKind::FrontierAvailability,
            ApproximationKind::SubAssemblies => v1::ApproximationKind::SubAssemblies,
            ApproximationKind::Pool => v1::ApproximationKind::Pool,
            ApproximationKind::EmergencySupply => v1::ApproximationKind::EmergencySupply,
            ApproximationKind::UnevenProfile => v1::ApproximationKind::UnevenProfile,
        };
        Self { kind: kind.into(), description: approximation.description.clone() }
    }
}

impl From<Bound> for v1::Bound {
    fn from(bound: Bound) -> Self {
        let kind = match bound.kind {
            BoundKind::BackordersWithinBudget => v1::BoundKind::BackordersWithinBudget,
            BoundKind::InvestmentForBackorders => v1::BoundKind::InvestmentForBackorders,
            BoundKind::InvestmentForAvailability => v1::BoundKind::InvestmentForAvailability,
            BoundKind::InvestmentForTargets => v1::BoundKind::InvestmentForTargets,
            BoundKind::Cost => v1::BoundKind::Cost,
        };
        Self { kind: kind.into(), value: bound.value, gap: bound.gap }
    }
}
