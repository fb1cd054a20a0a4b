//! A plan's rows in any order, and by any part of their names.
//!
//! The last large plan that was asked for stays in memory for a while: its chunks as they are
//! stored, and each row's place and figures. So only its first page has to read it all.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use prost::Message;
use tokio::sync::Mutex;
use tonic::Status;

use super::{Services, fields};
use crate::api::chunks::Sections;
use crate::api::v1::{ListResultRequest, PointPlan, Section};
use crate::jobs::{MODEST_ROWS, compute};
use crate::server::status::invalid;
use crate::store::{self, Chunk};

const KEPT_FOR: Duration = Duration::from_secs(600);
/// How each of a page's `points` starts: field 1, with a length.
const POINT_TAG: u8 = 1 << 3 | 2;

type Figure = (&'static str, fn(&PointPlan) -> f64);
const FIGURES: [Figure; 7] = [
    ("stock", |row| row.stock.into()),
    ("ready_rate", |row| row.ready_rate),
    ("fill_rate", |row| row.fill_rate),
    ("backorders", |row| row.backorders),
    ("cost", |row| row.cost),
    ("to_buy", |row| row.to_buy.into()),
    ("surplus", |row| row.surplus.into()),
];

#[derive(Clone, Copy)]
enum Key {
    Input,
    /// 0: the item. 1: the site.
    Name(usize),
    Figure(usize),
}

struct Row {
    chunk: u32,
    offset: u32,
    /// The item and the site, as places in the sorted names.
    names: [u32; 2],
    figures: [f64; FIGURES.len()],
}

pub(super) struct PlanIndex {
    job_id: String,
    chunks: Vec<Chunk>,
    names: Vec<String>,
    rows: Vec<Row>,
}

pub(super) type LastIndex = Arc<Mutex<Option<Arc<PlanIndex>>>>;

/// Which rows, in which order.
pub(super) struct Selection {
    whole_names: [String; 2],
    words: Vec<String>,
    key: Key,
    is_descending: bool,
}

impl Selection {
    /// Unset where the request asks for no order and no search.
    pub(super) fn of(request: &ListResultRequest) -> Result<Option<Self>, Status> {
        if request.order_by.is_empty() && request.search.is_empty() {
            return Ok(None);
        }
        fields::optional_name("search", &request.search)?;
        let filter = request.filter.clone().unwrap_or_default();
        if filter.sections != [i32::from(Section::Points)] {
            return Err(invalid(
                "filter.sections",
                "must be SECTION_POINTS alone, to order or search",
            ));
        }
        let descending = request.order_by.strip_suffix(" desc");
        let key = match descending.unwrap_or(&request.order_by) {
            "" => Key::Input,
            "item" => Key::Name(0),
            "site" => Key::Name(1),
            name => Key::Figure(FIGURES.iter().position(|it| it.0 == name).ok_or_else(|| {
                let known = FIGURES.map(|it| it.0).join(", ");
                invalid(
                    "order_by",
                    format!("must be one of item, site, {known}, and may end in ` desc`"),
                )
            })?),
        };
        Ok(Some(Self {
            whole_names: [filter.item, filter.site],
            words: request.search.split_whitespace().map(str::to_lowercase).collect(),
            key,
            is_descending: descending.is_some(),
        }))
    }

    fn order(&self, a: &Row, b: &Row) -> Ordering {
        let rising = match self.key {
            Key::Input => Ordering::Equal,
            Key::Name(which) => a.names[which].cmp(&b.names[which]),
            Key::Figure(which) => a.figures[which].total_cmp(&b.figures[which]),
        };
        let order = if self.is_descending { rising.reverse() } else { rising };
        order.then((a.chunk, a.offset).cmp(&(b.chunk, b.offset)))
    }
}

impl PlanIndex {
    fn build(job_id: String, chunks: Vec<Chunk>) -> store::Result<Self> {
        let (mut numbers, mut rows) = (HashMap::<String, u32>::default(), Vec::new());
        for (chunk, stored) in (0..).zip(&chunks) {
            let bytes = stored.expand()?;
            // A page's points come before its other rows.
            let mut rest = bytes.as_slice();
            while let [POINT_TAG, after @ ..] = rest {
                rest = after;
                let offset = (bytes.len() - rest.len()) as u32;
                let point = PointPlan::decode_length_delimited(&mut rest)?;
                let figures = FIGURES.map(|(_, figure)| figure(&point));
                let names = [point.item, point.site].map(|name| {
                    let next = numbers.len() as u32;
                    *numbers.entry(name).or_insert(next)
                });
                rows.push(Row { chunk, offset, names, figures });
            }
        }
        let mut names: Vec<_> = numbers.into_iter().collect();
        names.sort_by_cached_key(|(name, number)| (name.to_lowercase(), *number));
        let mut places = vec![0; names.len()];
        (0..).zip(&names).for_each(|(place, (_, number))| places[*number as usize] = place);
        rows.iter_mut().for_each(|row| row.names = row.names.map(|number| places[number as usize]));
        Ok(Self { job_id, chunks, rows, names: names.into_iter().map(|(name, _)| name).collect() })
    }

    /// `size` of the rows selected, after the first `skip`, and how many there are in all.
    fn page(
        &self,
        selection: &Selection,
        skip: usize,
        size: usize,
    ) -> store::Result<(Vec<PointPlan>, usize)> {
        let test = |holds: &dyn Fn(&String) -> bool| Vec::from_iter(self.names.iter().map(holds));
        let [is_item, is_site] = selection
            .whole_names
            .each_ref()
            .map(|whole| test(&|name| whole.is_empty() || name == whole));
        let has_word = |word: &String| test(&|name| name.to_lowercase().contains(word));
        let has_words: Vec<_> = selection.words.iter().map(has_word).collect();
        let matching = self.rows.iter().filter(|row| {
            let [item, site] = row.names.map(|place| place as usize);
            is_item[item] && is_site[site] && has_words.iter().all(|has| has[item] || has[site])
        });
        let mut rows: Vec<_> = matching.collect();
        let (total, order) = (rows.len(), |a: &&Row, b: &&Row| selection.order(a, b));
        let end = skip.saturating_add(size);
        if end < total {
            rows.select_nth_unstable_by(end, order);
            rows.truncate(end);
        }
        if skip >= rows.len() {
            return Ok((Vec::new(), total));
        }
        rows.select_nth_unstable_by(skip, order);
        rows[skip..].sort_unstable_by(order);
        Ok((self.decode(&rows[skip..])?, total))
    }

    /// Expands each chunk once.
    fn decode(&self, rows: &[&Row]) -> store::Result<Vec<PointPlan>> {
        let mut by_chunk = BTreeMap::<_, Vec<_>>::new();
        rows.iter()
            .enumerate()
            .for_each(|(at, row)| by_chunk.entry(row.chunk).or_default().push(at));
        let mut points = vec![PointPlan::default(); rows.len()];
        for (chunk, places) in by_chunk {
            let bytes = self.chunks[chunk as usize].expand()?;
            for at in places {
                points[at] =
                    PointPlan::decode_length_delimited(&bytes[rows[at].offset as usize..])?;
            }
        }
        Ok(points)
    }
}

impl Services {
    /// The job must be known to be the caller's, and finished.
    pub(super) async fn selected_points(
        &self,
        job_id: &str,
        selection: Selection,
        skip: usize,
        size: usize,
    ) -> Result<(Vec<PointPlan>, usize), Status> {
        let index = self.plan_index(job_id).await?;
        Ok(compute(index.rows.len(), move || Ok(index.page(&selection, skip, size)?)).await?)
    }

    async fn plan_index(&self, job_id: &str) -> Result<Arc<PlanIndex>, Status> {
        let mut reader = self.store.read_result(job_id, Sections::of([Section::Points]), 0);
        // This read also fails if the rows have been removed since they were indexed.
        let mut chunks = Vec::from_iter(reader.next().await?);
        chunks.extend(reader.next().await?);
        let id = job_id.to_owned();
        if chunks.len() < 2 {
            return Ok(Arc::new(PlanIndex::build(id, chunks)?));
        }
        let mut last = self.last_index.lock().await;
        if let Some(index) = last.take().filter(|index| index.job_id == job_id) {
            return Ok(Arc::clone(last.insert(index)));
        }
        while let Some(chunk) = reader.next().await? {
            chunks.push(chunk);
        }
        let index =
            Arc::new(compute(MODEST_ROWS + 1, move || Ok(PlanIndex::build(id, chunks)?)).await?);
        let (kept, own) = (Arc::clone(&self.last_index), Arc::downgrade(&index));
        tokio::spawn(async move {
            tokio::time::sleep(KEPT_FOR).await;
            kept.lock().await.take_if(|index| Arc::as_ptr(index) == own.as_ptr());
        });
        Ok(Arc::clone(last.insert(index)))
    }
}
