//! A stock point's fields, from cells and back to them.

use super::column::Column;
use super::layout::Input;
use super::row::Value;
use super::sheet::Cell;
use super::values::{Conventions, name};
use crate::api::v1;

/// What one row says.
#[derive(Default)]
pub(super) struct Record {
    pub(super) point: v1::StockPoint,
    pub(super) mtbf: Option<f64>,
    pub(super) usage: Option<f64>,
    pub(super) time_unit: Option<String>,
}

impl Record {
    /// Takes in one cell, or says why it cannot.
    #[inline]
    pub(super) fn set(
        &mut self,
        input: &Input,
        value: &Value<'_>,
        file: &mut Conventions,
    ) -> Result<(), String> {
        let point = &mut self.point;
        match input.column {
            Column::Item => point.item = name(value)?,
            Column::Site => point.site = name(value)?,
            Column::Supplier => point.supplier = name(value)?,
            Column::Shop => point.shop = name(value)?,
            Column::TimeUnit => self.time_unit = Some(name(value)?),
            Column::TransitTime => point.transit_time = file.number(value, input)?,
            Column::ReturnTime => point.return_time = file.number(value, input)?,
            Column::RepairRate => point.repair_rate = Some(file.number(value, input)?),
            Column::RepairTime => point.repair_time = Some(file.number(value, input)?),
            Column::RepairCv => point.repair_cv = Some(file.number(value, input)?),
            Column::HoldingCost => point.holding_cost = Some(file.number(value, input)?),
            Column::ShortageCost => point.shortage_cost = Some(file.number(value, input)?),
            Column::MinReadyRate => point.min_ready_rate = Some(file.number(value, input)?),
            Column::MinFillRate => point.min_fill_rate = Some(file.number(value, input)?),
            Column::UnitPrice => point.unit_price = Some(file.number(value, input)?),
            Column::ChannelCost => point.channel_cost = Some(file.number(value, input)?),
            Column::Usage => self.usage = Some(file.number(value, input)?),
            Column::Channels => point.channels = Some(file.count(value, input)?),
            Column::MinStock => point.min_stock = file.count(value, input)?,
            Column::MaxStock => point.max_stock = Some(file.count(value, input)?),
            Column::Stock => point.stock = Some(file.count(value, input)?),
            Column::FleetSize => point.fleet_size = Some(file.count(value, input)?),
            Column::QuantityPerSystem => {
                point.quantity_per_system = Some(file.count(value, input)?)
            }
            Column::MaxChannels => point.max_channels = Some(file.count(value, input)?),
            Column::HoldingCostCurve => point.holding_cost_curve = Some(file.curve(value, input)?),
            Column::ShortageCostCurve => {
                point.shortage_cost_curve = Some(file.curve(value, input)?)
            }
            Column::FailureRate => {
                point.failure_rate = file.number(value, input)?;
                self.check_one_failure_rate()?;
            }
            Column::Mtbf => {
                self.mtbf = Some(positive(file.number(value, input)?)?);
                self.check_one_failure_rate()?;
            }
            Column::LocalRepairProbability => self.set_local_share(file.number(value, input)?)?,
            Column::Nrts => self.set_local_share(complement(file.number(value, input)?)?)?,
        }
        Ok(())
    }

    fn check_one_failure_rate(&self) -> Result<(), String> {
        if self.mtbf.is_some() && self.point.failure_rate != 0.0 {
            return Err(given_twice("a failure rate and an MTBF"));
        }
        Ok(())
    }

    fn set_local_share(&mut self, share: f64) -> Result<(), String> {
        match self.point.local_repair_probability.replace(share) {
            Some(other) if (other - share).abs() > 1e-9 => {
                Err(given_twice("an NRTS and a local repair probability, which disagree"))
            }
            _ => Ok(()),
        }
    }
}

fn given_twice(both: &str) -> String {
    format!("the row has both {both}; empty one, or give its header as the ignore-column option")
}

fn positive(mtbf: f64) -> Result<f64, String> {
    if mtbf > 0.0 { Ok(mtbf) } else { Err(format!("an MTBF must be above 0, not {mtbf}")) }
}

/// 1 − NRTS, rounded so that 0.7 leaves 0.3 and not 0.30000000000000004.
fn complement(nrts: f64) -> Result<f64, String> {
    if !(0.0..=1.0).contains(&nrts) {
        let is_percent = (1.0..=100.0).contains(&nrts);
        let hint = if is_percent { format!("; did you mean {nrts}%?") } else { String::new() };
        return Err(format!("an NRTS is from 0 to 1, or from 0% to 100%, not {nrts}{hint}"));
    }
    Ok(((1.0 - nrts) * 1e15).round() / 1e15)
}

/// A point's cell in `column`. A field at its default is empty, as are columns that are no field.
pub(super) fn cell(point: &v1::StockPoint, column: Column) -> Cell {
    let unless_zero = |number: f64| (number != 0.0).then_some(number);
    match column {
        Column::Item => point.item.as_str().into(),
        Column::Site => point.site.as_str().into(),
        Column::Supplier => point.supplier.as_str().into(),
        Column::FailureRate => unless_zero(point.failure_rate).into(),
        Column::LocalRepairProbability => point.local_repair_probability.into(),
        Column::TransitTime => unless_zero(point.transit_time).into(),
        Column::ReturnTime => unless_zero(point.return_time).into(),
        Column::RepairRate => point.repair_rate.into(),
        Column::RepairTime => point.repair_time.into(),
        Column::RepairCv => point.repair_cv.into(),
        Column::Channels => point.channels.into(),
        Column::Shop => point.shop.as_str().into(),
        Column::HoldingCost => point.holding_cost.into(),
        Column::ShortageCost => point.shortage_cost.into(),
        Column::MinReadyRate => point.min_ready_rate.into(),
        Column::MinFillRate => point.min_fill_rate.into(),
        Column::MinStock => (point.min_stock != 0).then_some(point.min_stock).into(),
        Column::MaxStock => point.max_stock.into(),
        Column::Stock => point.stock.into(),
        Column::UnitPrice => point.unit_price.into(),
        Column::FleetSize => point.fleet_size.into(),
        Column::QuantityPerSystem => point.quantity_per_system.into(),
        Column::ChannelCost => point.channel_cost.into(),
        Column::MaxChannels => point.max_channels.into(),
        Column::HoldingCostCurve => {
            point.holding_cost_curve.as_ref().map_or(Cell::Empty, curve_cell)
        }
        Column::ShortageCostCurve => {
            point.shortage_cost_curve.as_ref().map_or(Cell::Empty, curve_cell)
        }
        Column::Mtbf | Column::Usage | Column::Nrts | Column::TimeUnit => Cell::Empty,
    }
}

fn curve_cell(curve: &v1::CostCurve) -> Cell {
    let pair = |corner: &v1::Breakpoint| {
        // A workbook has no other text to show that the point in 1.234 is not for thousands.
        let cost = corner.cost.to_string();
        let has_three_decimals = cost.split_once('.').is_some_and(|(_, rest)| rest.len() == 3);
        format!("{}:{cost}{}", corner.units, if has_three_decimals { "0" } else { "" })
    };
    Cell::Text(curve.breakpoints.iter().map(pair).collect::<Vec<_>>().join(" "))
}
