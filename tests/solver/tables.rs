//! Reads clean CSV tables into stock points. The benchmark shares it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rotable::model::{Assembly, StockPoint};

pub type Row = HashMap<String, String>;

/// A path under `tests/`.
pub fn test_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

pub fn case(name: &str) -> String {
    std::fs::read_to_string(test_file(&format!("cases/{name}.csv"))).expect("a case file")
}

/// Each row's cells by column, without the empty ones.
pub fn rows(table: &str) -> impl Iterator<Item = Row> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let columns = reader.headers().expect("a header").clone();
    reader.into_records().map(move |record| {
        let record = record.expect("a clean row");
        let cells = columns.iter().zip(&record).filter(|(_, cell)| !cell.is_empty());
        cells.map(|(column, cell)| (column.to_owned(), cell.to_owned())).collect()
    })
}

pub fn points(table: &str) -> Vec<StockPoint> {
    rows(table).map(|row| point(&row)).collect()
}

fn point(row: &Row) -> StockPoint {
    let text = |column: &str| row.get(column).cloned().unwrap_or_default();
    let number = |column: &str| row.get(column).map(|cell| cell.parse::<f64>().expect("a number"));
    let count = |column: &str| number(column).map(|number| number as u32);
    let mut point = StockPoint::new(text("site"));
    point.item = text("item");
    point.supplier = text("supplier");
    point.shop = text("shop");
    point.failure_rate = number("failure_rate").unwrap_or(0.0);
    point.local_repair_probability = number("local_repair_probability");
    point.transit_time = number("transit_time").unwrap_or(0.0);
    point.return_time = number("return_time").unwrap_or(0.0);
    point.repair_rate = number("repair_rate");
    point.repair_time = number("repair_time");
    point.repair_cv = number("repair_cv");
    point.channels = count("channels");
    point.holding_cost = number("holding_cost");
    point.shortage_cost = number("shortage_cost");
    point.min_ready_rate = number("min_ready_rate");
    point.min_fill_rate = number("min_fill_rate");
    point.min_stock = count("min_stock").unwrap_or(0);
    point.max_stock = count("max_stock");
    point.stock = count("stock");
    point.unit_price = number("unit_price");
    point.fleet_size = count("fleet_size");
    point.quantity_per_system = count("quantity_per_system");
    point.variance_to_mean = number("variance_to_mean");
    point.required_per_system = count("required_per_system");
    point.group = text("group");
    point.failure_rate_cv = number("failure_rate_cv").unwrap_or(0.0);
    point.transfer_cost = number("transfer_cost").unwrap_or(0.0);
    point.site_min_fill_rate = number("site_min_fill_rate").unwrap_or(0.0);
    point.site_max_waiting_time = number("site_max_waiting_time").unwrap_or(0.0);
    point.site_min_availability = number("site_min_availability").unwrap_or(0.0);
    point.group_min_fill_rate = number("group_min_fill_rate").unwrap_or(0.0);
    point.group_max_waiting_time = number("group_max_waiting_time").unwrap_or(0.0);
    let cause = row.get("assembly").zip(number("cause_probability"));
    point.assemblies.extend(cause.map(|(item, chance)| Assembly::new(item, chance)));
    point.pool = text("pool");
    point.lateral_time = number("lateral_time").unwrap_or(0.0);
    point.emergency_time = number("emergency_time");
    point
}
