//! Takes in a system's rows, from one message or from many.

use futures_util::TryStreamExt;
use tonic::{Status, Streaming};

use super::Services;
use crate::api::v1;
use crate::jobs::{self, compute};
use crate::model::{MAX_STOCK_POINTS, System};
use crate::server::status::Reason;
use crate::store::{PackedSystem, SystemPacker};

const MOST_UPLOAD_BYTES: usize = 1 << 30;

/// Rows that are not validated yet. They are held compressed, so a slow upload takes little memory.
pub(super) struct Intake(SystemPacker);

impl Intake {
    async fn add(mut self, rows: Vec<v1::StockPoint>) -> Result<Self, jobs::Error> {
        compute(rows.len(), move || {
            rows.iter().for_each(|row| self.0.push(row));
            Ok(self)
        })
        .await
    }

    pub(super) async fn of(system: v1::System) -> Result<Self, jobs::Error> {
        Self(SystemPacker::new(&system.time_unit)).add(system.stock_points).await
    }

    pub(super) async fn validate(self) -> Result<(System, PackedSystem), jobs::Error> {
        compute(self.0.row_count(), move || Ok(self.0.finish()?)).await
    }
}

impl Services {
    /// Reads an upload to its end, and hands `finish` its first message and all its rows.
    pub(super) async fn receive<
        M: prost::Message + Default,
        T,
        F: Future<Output = Result<T, Status>>,
    >(
        &self,
        mut parts: Streaming<M>,
        take_system: fn(&mut M) -> Option<v1::System>,
        finish: impl FnOnce(M, Intake) -> F,
    ) -> Result<T, Status> {
        let _turn = self.uploads.try_acquire().map_err(|_| {
            let most = Self::MOST_UPLOADS;
            Reason::TOO_MANY_STREAMS.status(format!("{most} uploads are under way already"))
        })?;
        let mut first = parts.try_next().await?.unwrap_or_default();
        let mut intake = Intake::of(take_system(&mut first).unwrap_or_default()).await?;
        let mut bytes = 0;
        while let Some(mut part) = parts.try_next().await? {
            bytes += part.encoded_len();
            let rows = take_system(&mut part).unwrap_or_default().stock_points;
            if intake.0.row_count() + rows.len() > MAX_STOCK_POINTS || bytes > MOST_UPLOAD_BYTES {
                let message =
                    format!("a system may have {MAX_STOCK_POINTS} stock points, in 1 GiB");
                return Err(Reason::TOO_LARGE.status(message));
            }
            intake = intake.add(rows).await?;
        }
        finish(first, intake).await
    }
}
