//! `ResultService`.

use memchr::memmem;
use prost::Message;
use tonic::{Request, Status};

use super::generated::result_service_server::ResultService;
use super::paging::{MOST_PAGE_BYTES, Tokens, row_page_size};
use super::plan_index::Selection;
use super::streaming::{Stream, respond};
use super::{Reply, Services, fields, margins, reply};
use crate::api::chunks::Sections;
use crate::api::input::{Method, Question};
use crate::api::output::curve_point;
use crate::api::v1::*;
use crate::demand::backtest::Split;
use crate::jobs::{self, MODEST_ROWS, StoredPlan, compute, load_system};
use crate::model::MAX_CURVE_RADIUS;
use crate::server::status::invalid;
use crate::solver;
use crate::store::{self, ChunkReader, Store};

/// The rows of one result that match a filter, chunk by chunk.
pub(super) struct Matches {
    chunks: ChunkReader,
    sections: Sections,
    item: String,
    site: String,
}

impl Matches {
    pub(super) fn new(
        store: &Store,
        job_id: &str,
        filter: ResultFilter,
        start: u32,
    ) -> Result<Self, Status> {
        fields::optional_name("filter.item", &filter.item)?;
        fields::optional_name("filter.site", &filter.site)?;
        let sections = fields::sections("filter.sections", &filter.sections)?;
        let chunks = store.read_result(job_id, sections, start);
        Ok(Self { chunks, sections, item: filter.item, site: filter.site })
    }

    pub(super) fn points(
        store: &Store,
        job_id: &str,
        item: &str,
        site: &str,
    ) -> Result<Self, Status> {
        let sections = vec![Section::Points.into()];
        Self::new(store, job_id, ResultFilter { sections, item: item.into(), site: site.into() }, 0)
    }

    /// The next chunk's position and its matching rows, of which there is at least one.
    pub(super) async fn next(&mut self) -> store::Result<Option<(u32, ResultPage)>> {
        while let Some(chunk) = self.chunks.next().await? {
            let bytes = chunk.expand()?;
            // Searching the bytes is far quicker than decoding them. Only in these sections
            // does every row name its item and site.
            let all_named = chunk.sections.within(Sections::of([
                Section::Points,
                Section::Purchases,
                Section::Timeline,
            ]));
            let holds = |name: &String| memmem::find(&bytes, name.as_bytes()).is_some();
            if all_named && !(holds(&self.item) && holds(&self.site)) {
                continue;
            }
            let mut page = ResultPage::decode(bytes.as_slice())?;
            page.retain_rows(|section, row| {
                let (item, site) = row.place();
                let needs_item = matches!(
                    section,
                    Section::Points
                        | Section::Purchases
                        | Section::Moves
                        | Section::Orders
                        | Section::Timeline
                );
                self.sections.contains(section)
                    && (self.item.is_empty()
                        || item == self.item
                        || (item.is_empty() && !needs_item))
                    && (self.site.is_empty() || site == self.site || site.is_empty())
            });
            if page.row_count() > 0 {
                return Ok(Some((chunk.position, page)));
            }
        }
        Ok(None)
    }
}

#[tonic::async_trait]
impl ResultService for Services {
    type StreamResultStream = Stream<StreamResultResponse>;

    async fn list_result(&self, request: Request<ListResultRequest>) -> Reply<ListResultResponse> {
        let mut request = request.into_inner();
        let id = self.finished_job("job_id", &request.job_id).await?.job.id;
        let size = row_page_size(std::mem::take(&mut request.page_size));
        let token = std::mem::take(&mut request.page_token);
        let tokens = Tokens::new(&request);
        if let Some(selection) = Selection::of(&request)? {
            let skip: usize = tokens.read("page_token", &token)?.unwrap_or_default();
            let (mut points, total) = self.selected_points(&id, selection, skip, size + 1).await?;
            // A page may be cut short by its bytes too, so its place is known only afterwards.
            let has_more = !tokens.cut(&mut points, size as u32, |_| ()).is_empty();
            let next = has_more.then(|| tokens.write(&(skip + points.len())));
            return reply(ListResultResponse {
                page: Some(ResultPage { points, ..ResultPage::default() }),
                next_page_token: next.unwrap_or_default(),
                total_size: Some(total as u32),
            });
        }
        let (start, mut skip): (u32, usize) =
            tokens.read("page_token", &token)?.unwrap_or_default();

        let mut matches =
            Matches::new(&self.store, &id, request.filter.unwrap_or_default(), start)?;
        let (mut page, mut bytes, mut next_page_token) = (ResultPage::default(), 0, String::new());
        while let Some((position, mut rows)) = matches.next().await? {
            let room = if bytes < MOST_PAGE_BYTES { size - page.row_count() } else { 0 };
            let (wanted, found) = (skip..skip.saturating_add(room), rows.row_count());
            let mut indices = 0..;
            rows.retain_rows(|_, _| indices.next().is_some_and(|index| wanted.contains(&index)));
            bytes += rows.encoded_len();
            page.append(rows);
            if wanted.end < found {
                next_page_token = tokens.write(&(position, wanted.end));
                break;
            }
            skip = 0;
        }
        reply(ListResultResponse { page: Some(page), next_page_token, total_size: None })
    }

    async fn stream_result(
        &self,
        request: Request<StreamResultRequest>,
    ) -> Reply<Self::StreamResultStream> {
        let request = request.into_inner();
        let id = self.finished_job("job_id", &request.job_id).await?.job.id;
        let mut matches = Matches::new(&self.store, &id, request.filter.unwrap_or_default(), 0)?;
        respond(|outbox| async move {
            while let Some((_, page)) = matches.next().await? {
                outbox.send(StreamResultResponse { page: Some(page) }).await;
            }
            Ok(())
        })
    }

    async fn get_curves(&self, request: Request<GetCurvesRequest>) -> Reply<GetCurvesResponse> {
        let GetCurvesRequest { job_id, item, site, curve_radius } = request.into_inner();
        fields::optional_name("item", &item)?;
        fields::optional_name("site", &site)?;
        if curve_radius > MAX_CURVE_RADIUS {
            return Err(invalid("curve_radius", format!("may be {MAX_CURVE_RADIUS} at most")));
        }
        let record = self.finished_job("job_id", &job_id).await?;
        let (job, plan) = (&record.job, StoredPlan::read(&self.store, &record).await?);
        let points = self.planned_points(&job.id, item, &site).await?;
        if points.is_empty() {
            return reply(GetCurvesResponse::default());
        }
        let radius = if curve_radius == 0 { 10 } else { curve_radius };
        reply(self.with_curves(job, plan, points, radius).await?)
    }
}

impl Services {
    /// The first rows of one item, which is the first at `site` unless it is named.
    async fn planned_points(
        &self,
        job_id: &str,
        item: String,
        site: &str,
    ) -> Result<Vec<PointPlan>, Status> {
        const MOST_POINTS: usize = 100;
        let mut matches = Matches::points(&self.store, job_id, &item, site)?;
        let Some((_, first)) = matches.next().await? else { return Ok(Vec::new()) };
        let item = first.points.first().map_or(item, |point| point.item.clone());
        let (mut matches, mut points) =
            (Matches::points(&self.store, job_id, &item, site)?, Vec::new());
        while points.len() < MOST_POINTS
            && let Some((_, page)) = matches.next().await?
        {
            points.extend(page.points.into_iter().filter(|point| point.item == item));
        }
        points.truncate(MOST_POINTS);
        Ok(points)
    }

    async fn with_curves(
        &self,
        job: &Job,
        plan: StoredPlan,
        mut points: Vec<PointPlan>,
        curve_radius: u32,
    ) -> Result<GetCurvesResponse, jobs::Error> {
        let question = Question::new(job.goal.as_ref(), job.options.as_ref())?;
        let Method::Solve(goal, mut options) = question.method else {
            return Err(jobs::Error::NoPlan(job.id.clone()));
        };
        options.curve_radius = curve_radius;
        let weighs_money = margins::explain(job);
        let _room = self.room_for(plan.stock.len() as u32).await;
        let system = load_system(&self.store, job, None).await?;
        if system.points().len() != plan.stock.len() {
            return Err(store::Error::Damaged("the plan does not fit its system".to_owned()).into());
        }
        let has_cut_off = margins::has_cut_off(job, &system);
        // However few the rows, a curve can take long, so this always leaves the async threads.
        compute(system.points().len().max(MODEST_ROWS), move || {
            let system = match question.known_periods {
                Some(known) => Split::new(&system, known)?.fitted,
                None => system,
            };
            // The points are in the system's order, so one pass finds them all.
            let mut all = system.points().iter().enumerate();
            let rows: Vec<usize> = (points.iter())
                .filter_map(|point| {
                    all.find(|(_, it)| it.item == point.item && it.site == point.site)
                })
                .map(|(row, _)| row)
                .collect();
            let channels = plan.channels(&system);
            let curves = solver::curves(&system, &goal, &options, &plan.stock, &channels, &rows)?;
            for (point, curve) in points.iter_mut().zip(curves) {
                point.curve = curve.iter().map(curve_point).collect();
            }
            if !weighs_money {
                return Ok(GetCurvesResponse { points, ..GetCurvesResponse::default() });
            }
            let margins = margins::at(&system, &plan.stock, &rows, &points)?;
            let cut_off = margins::cut_off(&system, &plan).filter(|_| has_cut_off);
            Ok(GetCurvesResponse { points, margins, cut_off })
        })
        .await
    }
}
