//! What is declared of each column in the catalogue.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::catalogue::{CATALOGUE, Column};
use crate::api::v1::{CostCurve, StockPoint};
use crate::table::text::plain;

/// What a column's cells hold, which settles the units and signs that they may carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Kind {
    Name,
    Count,
    Share,
    /// A number with no unit.
    Ratio,
    Time,
    /// Events per unit of time.
    Rate,
    /// Events per unit of time or of use, at a site, in a system or in one installed unit.
    Failures,
    Money,
    /// Money per unit of time.
    CostRate,
    /// A share of the price per unit of time.
    ShareRate,
    /// Pairs of a count and money per unit of time.
    Curve,
    /// Operating hours, cycles or distance.
    Life,
    /// Operating hours, cycles or distance per unit of time.
    Usage,
}

/// Where a column's values go in a stock point.
#[derive(Clone, Copy)]
pub(in crate::table) enum Field {
    Name(fn(&StockPoint) -> &String, fn(&mut StockPoint) -> &mut String),
    /// A field at its default reads as `None`.
    Number(fn(&StockPoint) -> Option<f64>, fn(&mut StockPoint, f64)),
    Curve(fn(&StockPoint) -> &Option<CostCurve>, fn(&mut StockPoint) -> &mut Option<CostCurve>),
    /// Into the point's list of assemblies.
    Assemblies,
    /// They are worked into this other column.
    Feeds(Column),
    /// They say something of the table.
    None,
}

/// One entry of the catalogue.
pub(in crate::table) struct Entry {
    pub(in crate::table) column: Column,
    pub(in crate::table) name: &'static str,
    pub(in crate::table) kind: Kind,
    pub(in crate::table) field: Field,
    /// Headers that mean this column. Those after a semicolon give way to any before it.
    pub(in crate::table) headers: &'static str,
    /// Headers that may mean it, or something else.
    pub(in crate::table) doubtful: &'static str,
    /// Its meaning, and after a bar what holds where it is empty.
    pub(in crate::table) help: &'static str,
}

impl Entry {
    /// Each header run together in lower case, with its rank: the lower, the surer.
    pub(in crate::table) fn keys(&self) -> impl Iterator<Item = (String, usize)> {
        let ranks = self.headers.split(';').enumerate();
        let headers = ranks.flat_map(|(rank, all)| all.split(',').map(move |one| (one, rank)));
        let keys = headers.chain([(self.name, 0)]).map(|(header, rank)| (plain(header), rank));
        keys.filter(|(key, _)| !key.is_empty())
    }
}

impl Column {
    pub(in crate::table) fn entry(self) -> &'static Entry {
        &CATALOGUE[self as usize]
    }

    pub(in crate::table) fn name(self) -> &'static str {
        self.entry().name
    }

    pub(in crate::table) fn kind(self) -> Kind {
        self.entry().kind
    }

    /// What the column holds, in a few words.
    pub(in crate::table) fn meaning(self) -> String {
        let help = self.entry().help.split(['|', '.']).next().unwrap_or_default().trim();
        help[..1].to_lowercase() + &help[1..].replace('`', "")
    }

    /// The column that `key`, in lower case and run together, means, and the rank of that header.
    pub(in crate::table) fn from_key(key: &str) -> Option<(Self, usize)> {
        static KEYS: LazyLock<HashMap<String, (Column, usize)>> = LazyLock::new(|| {
            let mut keys = HashMap::default();
            for entry in CATALOGUE {
                for (key, rank) in entry.keys() {
                    keys.entry(key).or_insert((entry.column, rank));
                }
            }
            keys
        });
        KEYS.get(key).copied()
    }

    /// The column of the field that this one gives, or helps to give.
    pub(in crate::table) fn field(self) -> Self {
        if let Field::Feeds(other) = self.entry().field { other } else { self }
    }

    /// Whether the two are one column, or two ways to say one thing.
    pub(in crate::table) fn overlaps(self, other: Self) -> bool {
        let subject = |column: Self| match column {
            // An exposure goes with a count, and does not stand in for it.
            Self::Exposure => Self::ObservationTime,
            _ if column.gives_failures() => Self::FailureRate,
            Self::Nrts => Self::LocalRepairProbability,
            Self::RepairRate => Self::RepairTime,
            Self::HoldingCostCurve | Self::HoldingRate => Self::HoldingCost,
            Self::ShortageCostCurve => Self::ShortageCost,
            Self::FleetUsage => Self::Usage,
            other => other,
        };
        subject(self) == subject(other)
    }

    pub(in crate::table) fn gives_failures(self) -> bool {
        matches!(self.kind(), Kind::Failures | Kind::Life) || self == Self::ObservedFailures
    }

    pub(in crate::table) fn gives_repairs(self) -> bool {
        matches!(self.field(), Self::RepairTime | Self::RepairRate)
    }

    pub(in crate::table) fn is_service_floor(self) -> bool {
        matches!(self, Self::MinReadyRate | Self::MinFillRate)
    }
}

impl Kind {
    pub(in crate::table) fn is_money(self) -> bool {
        matches!(self, Self::Money | Self::CostRate | Self::Curve)
    }

    pub(in crate::table) fn is_share(self) -> bool {
        matches!(self, Self::Share | Self::ShareRate)
    }

    pub(in crate::table) fn is_per_time(self) -> bool {
        use Kind::{CostRate, Curve, Failures, Rate, ShareRate, Usage};
        matches!(self, Rate | Failures | CostRate | ShareRate | Curve | Usage)
    }
}
