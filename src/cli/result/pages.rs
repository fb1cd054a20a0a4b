//! One section of a finished job's rows, page by page.

use tonic::Streaming;

use super::{Section, View};
use crate::api::v1;
use crate::api::v1::job_event::Kind;
use crate::cli::watch::Events;

pub(super) enum Pages {
    /// A whole section may be long, so it comes from the stream that can resume.
    Whole(Box<Events>),
    Filtered(Box<Streaming<v1::StreamResultResponse>>),
}

impl Pages {
    pub(super) async fn open(view: View<'_>, section: Section) -> tonic::Result<Self> {
        let View { client, job, layout } = view;
        if !layout.is_filtered() {
            return Ok(Self::Whole(Box::new(Events::new(client, &job.id, Some(section.stored())))));
        }
        let filter = v1::ResultFilter {
            sections: vec![section.stored().into()],
            item: layout.item.clone().unwrap_or_default(),
            site: layout.site.clone().unwrap_or_default(),
        };
        let request = v1::StreamResultRequest { job_id: job.id.clone(), filter: Some(filter) };
        Ok(Self::Filtered(Box::new(client.results().stream_result(request).await?.into_inner())))
    }

    /// The next page that has rows.
    pub(super) async fn next(&mut self) -> tonic::Result<Option<v1::ResultPage>> {
        loop {
            let page = match self {
                Self::Whole(events) => match events.next().await? {
                    Kind::Page(page) => page,
                    Kind::Finished(_) => return Ok(None),
                    Kind::Accepted(_) | Kind::Progress(_) => continue,
                },
                Self::Filtered(stream) => match stream.message().await? {
                    Some(reply) => reply.page.unwrap_or_default(),
                    None => return Ok(None),
                },
            };
            if page.row_count() > 0 {
                return Ok(Some(page));
            }
        }
    }

    /// The first rows as one page, and whether more follow.
    pub(super) async fn first(mut self, rows: usize) -> tonic::Result<(v1::ResultPage, bool)> {
        let mut all = v1::ResultPage::default();
        while all.row_count() <= rows
            && let Some(page) = self.next().await?
        {
            all.append(page);
        }
        let more = all.row_count() > rows;
        let mut seen = 0..;
        all.retain_rows(|_, _| seen.next() < Some(rows));
        Ok((all, more))
    }
}
