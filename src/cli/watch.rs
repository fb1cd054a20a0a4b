//! Waiting for a job: its progress, lost connections, and Ctrl-C.

use std::io::IsTerminal;
use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tonic::{Response, Status, Streaming};

use super::connection::Service;
use super::faults::is_lost_connection;
use super::interrupt::Claim;
use super::print::note;
use crate::api::v1::job_event::Kind;
use crate::api::{Client, v1};

/// Paces the attempts to reach a server that went away.
#[derive(Default)]
pub(super) struct Reconnect {
    lost_at: Option<Instant>,
    opened_at: Option<Instant>,
}

impl Reconnect {
    /// Long enough for a server to restart.
    const PATIENCE: Duration = Duration::from_secs(120);
    const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
    const LONGEST_PAUSE: Duration = Duration::from_secs(2);

    /// The next message of a stream that has no end, which `open` starts and starts again.
    pub(super) async fn next<T>(
        &mut self,
        stream: &mut Option<Streaming<T>>,
        open: impl AsyncFn() -> tonic::Result<Response<Streaming<T>>>,
    ) -> tonic::Result<T> {
        loop {
            let failure = match stream {
                Some(messages) => match messages.message().await {
                    Ok(Some(message)) => return Ok(message),
                    Ok(None) => Status::unavailable("the stream ended early"),
                    Err(status) => status,
                },
                None => match open().await {
                    Ok(reply) => {
                        *stream = Some(reply.into_inner());
                        self.opened_at = Some(Instant::now());
                        continue;
                    }
                    Err(status) => status,
                },
            };
            *stream = None;
            self.pause(failure).await?;
        }
    }

    pub(super) async fn pause(&mut self, status: Status) -> tonic::Result<()> {
        // A stream that fails as soon as it opens does not end the outage.
        if self.opened_at.take().is_some_and(|moment| moment.elapsed() > Self::LONGEST_PAUSE) {
            self.lost_at = None;
        }
        let away = self.lost_at.map_or(Duration::ZERO, |moment| moment.elapsed());
        if !is_lost_connection(&status) || away > Self::PATIENCE {
            return Err(status);
        }
        if self.lost_at.is_none() {
            self.lost_at = Some(Instant::now());
            note("Lost the server; trying again.");
        }
        tokio::time::sleep(away.clamp(Self::SHORTEST_PAUSE, Self::LONGEST_PAUSE)).await;
        Ok(())
    }
}

/// A job's events, with no gap or repeat across lost connections.
pub(super) struct Events {
    client: Client,
    request: v1::WatchJobRequest,
    stream: Option<Streaming<v1::WatchJobResponse>>,
    reconnect: Reconnect,
}

impl Events {
    /// With the rows of `section`, or with none.
    pub(super) fn new(client: &Client, job_id: &str, section: Option<v1::Section>) -> Self {
        let request = v1::WatchJobRequest {
            job_id: job_id.to_owned(),
            cursor: String::new(),
            sections: section.into_iter().map(Into::into).collect(),
            omit_pages: section.is_none(),
        };
        Self { client: client.clone(), request, stream: None, reconnect: Reconnect::default() }
    }

    /// The next event; `finished` is the last. Safe to drop half-way and call again.
    pub(super) async fn next(&mut self) -> tonic::Result<Kind> {
        loop {
            let open = async || self.client.jobs().watch_job(self.request.clone()).await;
            let reply = self.reconnect.next(&mut self.stream, open).await?;
            if let Some(v1::JobEvent { cursor, kind }) = reply.event {
                self.request.cursor = cursor;
                if let Some(kind) = kind {
                    return Ok(kind);
                }
            }
        }
    }
}

/// What the first Ctrl-C does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnInterrupt {
    /// The job is this command's own: stop it, and wait for its best plan.
    Cancel,
    Leave,
}

/// How a wait ended.
pub(super) struct End {
    /// `None`: the user left before the job finished.
    pub(super) job: Option<Box<v1::Job>>,
    pub(super) interrupted: bool,
}

impl End {
    pub(super) fn warnings(&self) -> &[v1::Warning] {
        self.job.as_ref().and_then(|job| job.result.as_ref()).map_or(&[], |it| &it.warnings)
    }
}

pub(super) async fn wait(
    client: &Client,
    job_id: &str,
    mut interrupts: Claim,
    on_interrupt: OnInterrupt,
    service: &Service,
) -> Result<End> {
    let mut events = Events::new(client, job_id, None);
    let mut progress = Progress::new();
    let mut interrupted = false;
    let (mut queue_note, mut is_noted) = (pin!(tell_if_queued(client, job_id)), false);
    loop {
        tokio::select! {
            event = events.next() => match event.map_err(|status| lost(status, job_id))? {
                Kind::Finished(job) => return Ok(End { job: Some(job), interrupted }),
                Kind::Accepted(job) => progress.show(job.progress),
                Kind::Progress(latest) => progress.show(Some(latest)),
                Kind::Page(_) => {}
            },
            () = progress.reveal() => {}
            () = &mut queue_note, if !is_noted => is_noted = true,
            () = interrupts.pressed() => {
                progress.hide();
                if interrupted || on_interrupt == OnInterrupt::Leave {
                    tell_fate(job_id, interrupted, service);
                    return Ok(End { job: None, interrupted: true });
                }
                interrupted = true;
                note(format_args!("Cancelling job {job_id}. Ctrl-C again leaves at once."));
                let request = v1::CancelJobRequest { job_id: job_id.to_owned() };
                client.jobs().cancel_job(request).await.context("the job was not cancelled")?;
            }
        }
    }
}

/// Away from a terminal there is no bar to show why nothing happens.
async fn tell_if_queued(client: &Client, job_id: &str) {
    const PATIENCE: Duration = Duration::from_secs(3);
    if std::io::stderr().is_terminal() {
        return;
    }
    tokio::time::sleep(PATIENCE).await;
    let reply = client.jobs().get_job(v1::GetJobRequest { job_id: job_id.to_owned() }).await;
    let job = reply.ok().and_then(|reply| reply.into_inner().job);
    if job.is_some_and(|job| job.state() == v1::JobState::Queued) {
        note(format_args!("Job {job_id} is queued, and waits for a worker."));
    }
}

fn lost(status: Status, job_id: &str) -> anyhow::Error {
    if is_lost_connection(&status) {
        anyhow::Error::new(status).context(format!("stopped waiting for job {job_id}"))
    } else {
        status.into()
    }
}

fn tell_fate(job_id: &str, cancelled: bool, service: &Service) {
    let fate = match (cancelled, service.is_embedded()) {
        (true, _) => "is being cancelled",
        (false, true) => "is not cancelled; if it ran here, it is back in the queue",
        (false, false) => "goes on",
    };
    note(format_args!("The job {fate}. For its result: rotable jobs watch {job_id}"));
}

/// A bar on standard error, drawn only at a terminal and once the work proves long.
struct Progress {
    bar: ProgressBar,
    reveal_at: Option<tokio::time::Instant>,
}

impl Progress {
    const DELAY: Duration = Duration::from_millis(500);
    const TEMPLATE: &str = "{spinner} {msg} [{wide_bar}] {human_pos}/{human_len} {elapsed}";

    fn new() -> Self {
        let style = ProgressStyle::with_template(Self::TEMPLATE).expect("the template is valid");
        let bar = ProgressBar::hidden().with_style(style.progress_chars("=> "));
        bar.set_length(1);
        bar.set_message("waiting for a worker");
        Self { bar, reveal_at: Some(tokio::time::Instant::now() + Self::DELAY) }
    }

    /// Ends once, when the bar appears.
    async fn reveal(&mut self) {
        let Some(moment) = self.reveal_at else { return std::future::pending().await };
        tokio::time::sleep_until(moment).await;
        self.reveal_at = None;
        self.bar.set_draw_target(ProgressDrawTarget::stderr());
        self.bar.enable_steady_tick(Duration::from_millis(200));
    }

    fn show(&self, progress: Option<v1::Progress>) {
        let Some(v1::Progress { phase, done, total }) = progress else { return };
        self.bar.set_message(crate::table::printable(&phase).to_string());
        self.bar.set_length(total);
        self.bar.set_position(done);
    }

    fn hide(&mut self) {
        self.reveal_at = None;
        self.bar.finish_and_clear();
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.hide();
    }
}
