//! Tables to start from.
//!
//! They have no service floors, which would decide the plan in place of a budget or target.

use super::columns::{CATALOGUE, Column};
use super::sheet::{Cell, Sheet};
use super::system_sheet::system_sheet;
use super::unit::TimeUnit;
use crate::api::v1;

/// Two parts at a depot and two bases, ready for every goal.
pub(crate) fn starter() -> Sheet {
    let depot = |item: &str, price, holding_cost, repair_time, stock| v1::StockPoint {
        item: item.into(),
        site: "Depot".into(),
        repair_time: Some(repair_time),
        channels: Some(3),
        holding_cost: Some(holding_cost),
        stock: Some(stock),
        unit_price: Some(price),
        ..Default::default()
    };
    let mut stock_points = Vec::new();
    for (depot, local_share, failure_rates) in [
        (depot("Radar", 90_000.0, 50.0, 20.0, 2), 0.2, [0.06, 0.03]),
        (depot("Pump", 12_000.0, 7.0, 12.0, 3), 0.4, [0.16, 0.08]),
    ] {
        stock_points.push(depot.clone());
        let bases = [("North", 5.0, 24), ("South", 8.0, 12)];
        for ((site, transit_time, fleet), failure_rate) in bases.into_iter().zip(failure_rates) {
            stock_points.push(v1::StockPoint {
                site: site.into(),
                supplier: depot.site.clone(),
                failure_rate,
                local_repair_probability: Some(local_share),
                transit_time,
                repair_time: Some(3.0),
                channels: Some(1),
                shortage_cost: Some(2000.0),
                stock: Some(1),
                fleet_size: Some(fleet),
                ..depot.clone()
            });
        }
    }
    system_sheet(&v1::System { time_unit: TimeUnit::Day.name().into(), stock_points })
}

/// A fleet as sheets that are joined by name, so that nothing is written twice.
pub(crate) fn starter_sheets() -> Vec<Sheet> {
    vec![
        sheet(
            "Parts",
            "item,unit_price,mtbf (hours),nrts,base_repair_time (days),depot_repair_time (days)
             Radar,90000,3300,0.8,3,20
             Pump,12000,2500,0.6,3,12
             Winch,30000,4000,1,,25",
        ),
        sheet(
            "Sites",
            "site,supplier,system_type,fleet_size,usage (hours per year),transit_time (days)
             Depot,,,,,
             North,Depot,Patrol,24,3000,5
             South,Depot,Rescue,12,2000,8",
        ),
        sheet(
            "Fitment",
            "item,system_type,quantity_per_system
             Radar,Patrol,1
             Radar,Rescue,1
             Pump,Patrol,2
             Pump,Rescue,3
             Winch,Rescue,1",
        ),
        sheet(
            "Stock",
            "item,site,stock
             Radar,Depot,2
             Radar,North,1
             Pump,Depot,3
             Winch,South,1",
        ),
    ]
}

pub(super) fn sheet(name: &str, text: &str) -> Sheet {
    let mut lines = text.lines().map(|line| line.trim().split(','));
    let headers = lines.next().into_iter().flatten().map(String::from).collect();
    let cell = |text: &str| text.parse().map_or_else(|_| text.into(), Cell::Number);
    Sheet { name: name.into(), headers, rows: lines.map(|row| row.map(cell).collect()).collect() }
}

/// The sheet that explains every column. Reading passes over it.
pub(crate) fn column_help() -> Sheet {
    let row = |column: Column| {
        let entry = column.entry();
        let help = entry.help.replace('`', "");
        let (meaning, unset) = help.split_once('|').unwrap_or((&help, ""));
        [entry.name, meaning.trim(), unset.trim(), entry.headers].map(Cell::from).into()
    };
    Sheet {
        name: "Help".into(),
        headers: ["Column", "Meaning", "If unset", "Other headers"].map(String::from).into(),
        rows: CATALOGUE.iter().map(|entry| row(entry.column)).collect(),
    }
}
