//! Groups stock points into the repair shops that they queue for.

use std::fmt::Display;

use foldhash::HashMap;

use super::network::Network;
use super::{StockPoint, Violations};

/// A shop that repairs something.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shop {
    /// The rows that send it repairs, in order of name. Never empty.
    pub(crate) users: Vec<u32>,
    /// Unset: unlimited.
    pub(crate) channels: Option<u32>,
    pub(crate) channel_cost: Option<f64>,
    pub(crate) max_channels: Option<u32>,
    /// Repairs that arrive per unit of time.
    pub(crate) arrivals: f64,
    /// σ, the mean number of busy channels.
    pub(crate) load: f64,
    /// Whether any repairs arrive in batches.
    pub(crate) has_batches: bool,
}

/// Finds the shops, and tells each node its own.
pub(super) fn gather(
    points: &[StockPoint],
    network: &mut Network,
) -> Result<Vec<Shop>, Violations> {
    let mut faults = Violations::default();
    let mut shops: Vec<Shop> = Vec::new();
    let mut named: HashMap<(u32, &str), usize> = HashMap::default();
    for &row in &network.order {
        let (point, node) = (&points[row as usize], &network.nodes[row as usize]);
        let index = match point.shop.as_str() {
            "" if node.repairs == 0.0 => continue,
            "" => shops.len(),
            name => *named.entry((node.site, name)).or_insert(shops.len()),
        };
        if index == shops.len() {
            shops.push(Shop::default());
        }
        shops[index].join(row, point, node.repairs, &mut faults);
        shops[index].has_batches |= node.has_batches && node.repairs > 0.0;
    }
    shops.retain(|shop| !shop.users.is_empty());
    for (index, shop) in (0..).zip(&shops) {
        shop.users.iter().for_each(|&row| network.nodes[row as usize].shop = Some(index));
    }
    faults.into_result().map(|()| shops)
}

impl Shop {
    fn join(&mut self, row: u32, point: &StockPoint, repairs: f64, faults: &mut Violations) {
        let mut agreement = Agreement { row: row as usize, point, others: "in this shop", faults };
        agreement.settle("channels", &mut self.channels, point.channels);
        agreement.settle("channel_cost", &mut self.channel_cost, point.channel_cost);
        agreement.settle("max_channels", &mut self.max_channels, point.max_channels);
        if repairs == 0.0 {
            return;
        }
        if point.mean_repair_time() == 0.0 {
            let label = point.label();
            let cause =
                format_args!("{label} repairs units, so it needs repair_time or repair_rate");
            faults.add(Some(row as usize), "repair_time", cause);
        }
        // Most shops have one user, and a fleet has as many shops as rows.
        self.users.reserve_exact(usize::from(self.users.is_empty()));
        self.users.push(row);
        self.arrivals += repairs;
        self.load += repairs * point.mean_repair_time();
    }
}

/// Merges one row's values into those that a shop's or site's rows share.
pub(super) struct Agreement<'a> {
    pub(super) row: usize,
    pub(super) point: &'a StockPoint,
    pub(super) others: &'static str,
    pub(super) faults: &'a mut Violations,
}

impl Agreement<'_> {
    pub(super) fn settle<T: Copy + PartialEq + Display>(
        &mut self,
        field: &'static str,
        shared: &mut Option<T>,
        own: Option<T>,
    ) {
        match (*shared, own) {
            (Some(theirs), Some(ours)) if theirs != ours => {
                let (label, others) = (self.point.label(), self.others);
                let cause = format_args!(
                    "{label}: {field} is {ours}, but another item {others} says {theirs}"
                );
                self.faults.add(Some(self.row), field, cause);
            }
            _ => *shared = shared.or(own),
        }
    }
}
