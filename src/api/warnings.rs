//! A system's warnings, as messages.

use super::{history, v1};
use crate::model::{Goal, System};
use crate::review::{Kind, Warning, review};

/// What deserves a look in `system`. A goal adds what arises only under it.
pub(crate) fn of(system: &System, goal: Option<&Goal>) -> Vec<v1::Warning> {
    let doubts = review(system, goal).into_iter().map(Into::into);
    doubts.chain(history::warnings(system)).collect()
}

impl From<Warning> for v1::Warning {
    fn from(warning: Warning) -> Self {
        let kind = match warning.kind {
            Kind::UnusedValue => v1::WarningKind::UnusedValue,
            Kind::DefaultedBlank => v1::WarningKind::DefaultedBlank,
            Kind::ZeroValue => v1::WarningKind::ZeroValue,
            Kind::ImplausibleValue => v1::WarningKind::ImplausibleValue,
            Kind::DoubtfulName => v1::WarningKind::DoubtfulName,
        };
        Self {
            kind: kind.into(),
            field: warning.field.into(),
            description: warning.description,
            count: warning.count as u64,
            stock_points: warning.first.into_iter().map(|row| row as u32).collect(),
        }
    }
}
