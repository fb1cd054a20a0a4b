//! `SystemService`.

use prost::Message;
use tonic::{Request, Status, Streaming};

use super::generated::system_service_server::SystemService;
use super::intake::{Intake, reviewed};
use super::paging::{MOST_PAGE_BYTES, Tokens, list_size, row_page_size};
use super::submit::Order;
use super::{Reply, Services, fields, import, open, reply};
use crate::api::input::plan_job;
use crate::api::v1::*;
use crate::jobs::{self, Task, compute, free};
use crate::server::status::invalid;
use crate::store::Shown;

#[tonic::async_trait]
impl SystemService for Services {
    async fn put_system(&self, request: Request<PutSystemRequest>) -> Reply<PutSystemResponse> {
        let PutSystemRequest { system_name, system, expected_revision } = request.into_inner();
        let intake = Intake::of(system.unwrap_or_default()).await?;
        let (revision, warnings) = self.put(&system_name, intake, expected_revision).await?;
        reply(PutSystemResponse { revision: Some(revision), warnings })
    }

    async fn upload_system(
        &self,
        request: Request<Streaming<UploadSystemRequest>>,
    ) -> Reply<UploadSystemResponse> {
        let parts = request.into_inner();
        let put = |first: UploadSystemRequest, intake| async move {
            self.put(&first.system_name, intake, first.expected_revision).await
        };
        let (revision, warnings) = self.receive(parts, |part| part.system.take(), put).await?;
        reply(UploadSystemResponse { revision: Some(revision), warnings })
    }

    async fn patch_system(
        &self,
        request: Request<PatchSystemRequest>,
    ) -> Reply<PatchSystemResponse> {
        reply(self.patch(request.into_inner()).await?)
    }

    async fn import_table(
        &self,
        request: Request<ImportTableRequest>,
    ) -> Reply<ImportTableResponse> {
        reply(self.import(request.into_inner(), import::ONE_MESSAGE).await?)
    }

    async fn upload_table(
        &self,
        request: Request<Streaming<UploadTableRequest>>,
    ) -> Reply<UploadTableResponse> {
        let ImportTableResponse { reading, revision, warnings, .. } =
            self.import_parts(request.into_inner()).await?;
        reply(UploadTableResponse { reading, revision, warnings })
    }

    async fn inspect_table(
        &self,
        request: Request<Streaming<InspectTableRequest>>,
    ) -> Reply<InspectTableResponse> {
        reply(self.inspect(request.into_inner()).await?)
    }

    async fn validate_system(
        &self,
        request: Request<ValidateSystemRequest>,
    ) -> Reply<ValidateSystemResponse> {
        let (caller, ValidateSystemRequest { system, system_name, revision, goal, options }) =
            open(request)?;
        let request =
            SubmitJobRequest { system, system_name, revision, goal, options, ..Default::default() };
        let Order { job, system } = Order::new(&caller, request)?;
        let verdict = match system {
            Some(system) => {
                self.checked_inline(&job, Intake::of(system).await?).await.map(|it| it.0)
            }
            None => self.checked_stored(&job).await.map(|it| it.0),
        };
        reply(report(verdict).await?)
    }

    async fn validate_upload(
        &self,
        request: Request<Streaming<ValidateUploadRequest>>,
    ) -> Reply<ValidateUploadResponse> {
        let validate = |first: ValidateUploadRequest, intake| async move {
            if let Some(plan) = plan_job(first.goal.as_ref()) {
                return Err(invalid(plan.field, "cannot be combined with an upload"));
            }
            let job = Job { goal: first.goal, options: first.options, ..Job::default() };
            report(self.checked_inline(&job, intake).await.map(|it| it.0)).await
        };
        let ValidateSystemResponse { violations, violation_count, warnings } =
            self.receive(request.into_inner(), |part| part.system.take(), validate).await?;
        reply(ValidateUploadResponse { violations, violation_count, warnings })
    }

    async fn get_revision(
        &self,
        request: Request<GetRevisionRequest>,
    ) -> Reply<GetRevisionResponse> {
        let GetRevisionRequest { system_name, revision } = request.into_inner();
        fields::name("system_name", &system_name)?;
        reply(GetRevisionResponse {
            revision: Some(self.store.revision(&system_name, revision).await?),
        })
    }

    async fn list_systems(
        &self,
        request: Request<ListSystemsRequest>,
    ) -> Reply<ListSystemsResponse> {
        let mut request = request.into_inner();
        let size = list_size(std::mem::take(&mut request.page_size));
        let page_token = std::mem::take(&mut request.page_token);
        let shown = Shown { archived: request.show_archived, unnamed: request.show_unnamed };
        let tokens = Tokens::new(&request);
        let after: String = tokens.read("page_token", &page_token)?.unwrap_or_default();
        let mut revisions = self.store.systems(shown, &after, size + 1).await?;
        let next_page_token = tokens.cut(&mut revisions, size, |last| last.system_name.clone());
        reply(ListSystemsResponse { revisions, next_page_token })
    }

    async fn list_revisions(
        &self,
        request: Request<ListRevisionsRequest>,
    ) -> Reply<ListRevisionsResponse> {
        let ListRevisionsRequest { system_name, page_size, page_token } = request.into_inner();
        fields::name("system_name", &system_name)?;
        let (tokens, size) = (Tokens::new(&system_name), list_size(page_size));
        let most = tokens.read("page_token", &page_token)?.unwrap_or(u32::MAX);
        let mut revisions = self.store.revisions(&system_name, most, size + 1).await?;
        let next_page_token = tokens.cut(&mut revisions, size, |last| last.number - 1);
        reply(ListRevisionsResponse { revisions, next_page_token })
    }

    async fn list_stock_points(
        &self,
        request: Request<ListStockPointsRequest>,
    ) -> Reply<ListStockPointsResponse> {
        let mut request = request.into_inner();
        fields::name("system_name", &request.system_name)?;
        let size = row_page_size(std::mem::take(&mut request.page_size));
        let token = std::mem::take(&mut request.page_token);
        let tokens = Tokens::new(&request);
        let (number, start, mut skip): (u32, u32, usize) = match tokens
            .read("page_token", &token)?
        {
            Some(place) => place,
            None => {
                (self.store.revision(&request.system_name, request.revision).await?.number, 0, 0)
            }
        };

        let mut chunks = self.store.read_input(&request.system_name, number, start);
        let (mut page, mut bytes) = (ListStockPointsResponse::default(), 0);
        while let Some(chunk) = chunks.next().await? {
            let rows = chunk.decode::<System>()?.stock_points;
            for (index, row) in rows.into_iter().enumerate().skip(std::mem::take(&mut skip)) {
                if page.stock_points.len() == size || bytes >= MOST_PAGE_BYTES {
                    page.next_page_token = tokens.write(&(number, chunk.position, index));
                    return reply(page);
                }
                bytes += row.encoded_len();
                page.stock_points.push(row);
            }
        }
        reply(page)
    }

    async fn archive_system(
        &self,
        request: Request<ArchiveSystemRequest>,
    ) -> Reply<ArchiveSystemResponse> {
        let (caller, request) = open(request)?;
        let revision = self.set_archived(&request.system_name, true, &caller).await?;
        reply(ArchiveSystemResponse { revision: Some(revision) })
    }

    async fn restore_system(
        &self,
        request: Request<RestoreSystemRequest>,
    ) -> Reply<RestoreSystemResponse> {
        let (caller, request) = open(request)?;
        let revision = self.set_archived(&request.system_name, false, &caller).await?;
        reply(RestoreSystemResponse { revision: Some(revision) })
    }
}

impl Services {
    async fn put(
        &self,
        name: &str,
        intake: Intake,
        expected_revision: Option<u32>,
    ) -> Result<(Revision, Vec<Warning>), Status> {
        fields::name("system_name", name)?;
        let (system, packed) = intake.validate().await?;
        let (warnings, system) = reviewed(system).await?;
        let stored = self.store_revision(name, &packed, expected_revision).await;
        self.last_stored.keep(packed.content.content_hash, system);
        Ok((stored?, warnings))
    }

    async fn set_archived(
        &self,
        name: &str,
        archived: bool,
        caller: &str,
    ) -> Result<Revision, Status> {
        fields::name("system_name", name)?;
        let revision = self.store.set_archived(name, archived).await?;
        tracing::info!(system = name, archived, caller, "archive flag set");
        Ok(revision)
    }
}

async fn report(verdict: Result<Task, jobs::Error>) -> Result<ValidateSystemResponse, Status> {
    match verdict {
        Ok(task) => {
            let rows = task.system.points().len();
            let review = move || {
                let warnings = task.warnings();
                free(task.system);
                Ok(ValidateSystemResponse { warnings, ..Default::default() })
            };
            Ok(compute(rows, review).await?)
        }
        Err(jobs::Error::Invalid(faults)) => {
            let listed = faults.first().iter();
            let listed = listed
                .map(|it| Violation { field: it.path(), description: it.description.clone() });
            let (violations, violation_count) = (listed.collect(), faults.count() as u64);
            Ok(ValidateSystemResponse { violations, violation_count, warnings: Vec::new() })
        }
        Err(other) => Err(other.into()),
    }
}
