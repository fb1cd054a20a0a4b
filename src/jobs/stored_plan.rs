//! The decisions of a finished job, read back from its result.

use std::collections::HashMap;

use super::Error;
use crate::api::chunks::Sections;
use crate::api::v1::{ResultPage, Section};
use crate::model::{StockPoint, System};
use crate::store::{JobRecord, Store};

/// A shop's site, its name, and the item that owns it if it has no name.
type ShopKey = (String, String, String);

pub(crate) struct StoredPlan {
    /// By row.
    pub(crate) stock: Vec<u32>,
    /// By row.
    pub(crate) ready_rates: Vec<f64>,
    chosen_channels: HashMap<ShopKey, u32>,
}

impl StoredPlan {
    pub(crate) async fn read(store: &Store, record: &JobRecord) -> Result<Self, Error> {
        let job = &record.job;
        if !record.is_finished() {
            return Err(Error::NotFinished(job.id.clone()));
        }
        if job.result.as_ref().is_none_or(|it| it.totals.is_none() || it.simulation.is_some()) {
            return Err(Error::NoPlan(job.id.clone()));
        }
        let mut plan =
            Self { stock: Vec::new(), ready_rates: Vec::new(), chosen_channels: HashMap::new() };
        let mut chunks =
            store.read_result(&job.id, Sections::of([Section::Points, Section::Shops]), 0);
        while let Some(chunk) = chunks.next().await? {
            let page: ResultPage = chunk.decode()?;
            plan.stock.extend(page.points.iter().map(|point| point.stock));
            plan.ready_rates.extend(page.points.iter().map(|point| point.ready_rate));
            let chosen = page.shops.into_iter().filter(|shop| shop.channels_chosen);
            plan.chosen_channels
                .extend(chosen.filter_map(|it| Some(((it.site, it.shop, it.item), it.channels?))));
        }
        Ok(plan)
    }

    /// Makes the plan what the points hold today.
    pub(super) fn apply(&self, points: &mut [StockPoint]) {
        for (point, &stock) in points.iter_mut().zip(&self.stock) {
            point.stock = Some(stock);
            point.channels = self.chosen_for(point).or(point.channels);
        }
    }

    /// The channels of each of the system's shops under the plan.
    pub(crate) fn channels(&self, system: &System) -> Vec<Option<u32>> {
        let first_user = |users: &[u32]| &system.points()[users[0] as usize];
        let shops = system.shops().iter();
        shops.map(|shop| self.chosen_for(first_user(&shop.users)).or(shop.channels)).collect()
    }

    fn chosen_for(&self, point: &StockPoint) -> Option<u32> {
        if self.chosen_channels.is_empty() {
            return None;
        }
        let owner = if point.shop.is_empty() { point.item.clone() } else { String::new() };
        self.chosen_channels.get(&(point.site.clone(), point.shop.clone(), owner)).copied()
    }
}
