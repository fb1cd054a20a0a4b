//! Reads a file only to say how it reads.

use futures_util::TryStreamExt;
use tonic::{Status, Streaming};

use super::Services;
use super::import::{append, limits_for, placed, weight};
use super::intake::{Intake, reviewed};
use crate::api::v1::{InspectTableRequest, InspectTableResponse, StockPoint, TableContents};
use crate::jobs::{self, compute};
use crate::table::{self, with_field_names};

const MOST_FAULTS: usize = 30;

impl Services {
    pub(super) async fn inspect(
        &self,
        mut parts: Streaming<InspectTableRequest>,
    ) -> Result<InspectTableResponse, Status> {
        let _turn = self.upload_turn()?;
        let InspectTableRequest { options, mut content } =
            parts.try_next().await?.unwrap_or_default();
        while let Some(part) = parts.try_next().await? {
            append(&mut content, part.content)?;
        }
        let (options, limits) = (options.unwrap_or_default(), limits_for(&content));
        let weight = weight(&content, limits);
        let _room = self.room_for(weight as u32).await;
        let read = move || {
            Ok((
                table::preview(&content, &options, limits),
                table::read(&content, &options, limits),
            ))
        };
        let (sheets, read) = compute(weight, read).await?;
        let mut found = InspectTableResponse { sheets, ..Default::default() };
        let table::Table { system, mut reading, origin } = match read {
            Ok(table) => table,
            Err(error) => {
                let faults = error.problems.iter().map(|it| with_field_names(it)).collect();
                return Ok(InspectTableResponse {
                    faults,
                    fault_count: error.count as u64,
                    ..found
                });
            }
        };
        reading.warnings.iter_mut().for_each(|text| *text = with_field_names(text));
        let columns = columns_of(&system.stock_points);
        match Intake::of(system).await?.validate().await {
            Ok((valid, packed)) => {
                let warnings = reviewed(valid).await?.0;
                reading.warnings.extend(warnings.iter().map(|warning| origin.warning(warning)));
                found.contents = Some(TableContents {
                    stock_point_count: packed.content.stock_point_count,
                    item_count: packed.content.item_count,
                    site_count: packed.content.site_count,
                    ..columns
                });
            }
            Err(jobs::Error::Invalid(faults)) => {
                found.faults = placed(&faults, &origin).take(MOST_FAULTS).collect();
                found.fault_count = faults.count() as u64;
            }
            Err(other) => return Err(other.into()),
        }
        Ok(InspectTableResponse { reading: Some(reading), ..found })
    }
}

fn columns_of(points: &[StockPoint]) -> TableContents {
    let asks_for_stock = |point: &StockPoint| {
        let figures = [point.shortage_cost, point.min_ready_rate, point.min_fill_rate];
        figures.into_iter().any(|it| it > Some(0.0))
            || point.shortage_cost_curve.is_some()
            || point.min_stock > 0
    };
    TableContents {
        has_prices: points.iter().any(|point| point.unit_price.is_some()),
        has_fleets: points.iter().any(|point| point.fleet_size.is_some()),
        has_stock: points.iter().any(|point| point.stock() > 0),
        has_costs_or_floors: points.iter().any(asks_for_stock),
        ..Default::default()
    }
}
