//! Groups the stock points that lend an item to each other.

use foldhash::HashMap;

use super::network::Network;
use super::{StockPoint, Violations};

/// Each pool's rows, in the network's order.
pub(super) fn gather(
    points: &[StockPoint],
    network: &mut Network,
) -> Result<Vec<Vec<u32>>, Violations> {
    let mut faults = Violations::default();
    let (mut pools, mut named) = (Vec::<Vec<u32>>::new(), HashMap::default());
    for &row in &network.order {
        let point = &points[row as usize];
        if !point.pool.is_empty() {
            let index = *named.entry((&point.item, &point.pool)).or_insert(pools.len());
            pools.resize(pools.len().max(index + 1), Vec::new());
            pools[index].push(row);
        }
    }
    pools.retain(|rows| {
        rows.len() > 1 && rows.iter().any(|&it| points[it as usize].failure_rate > 0.0)
    });
    for &lender in pools.iter().flatten() {
        network.nodes[lender as usize].is_pooled = true;
        check_lender(points, network, lender as usize, &mut faults);
    }
    faults.into_result().map(|()| pools)
}

/// A lender replaces its unit by its own route. A shop that only loans would reach has no load to be
/// judged by.
fn check_lender(points: &[StockPoint], network: &Network, lender: usize, faults: &mut Violations) {
    let above = |&row: &usize| network.nodes[row].supplier.map(|supplier| supplier as usize);
    let mut idle = std::iter::successors(Some(lender), above)
        .take_while(|&row| network.nodes[row].demand == 0.0);
    if let Some(shop) = idle.find(|&row| points[row].local_share() > 0.0) {
        let (label, site) = (points[lender].label(), &points[shop].site);
        let cause = format_args!(
            "{label}: what it lends would be repaired at {site}, which has no other demand; give \
             it a supplier that has, or set local_repair_probability to 0 at {site}"
        );
        faults.add(Some(lender), "pool", cause);
    }
}
