//! Ctrl-C. It ends the process at once, unless a command has claimed it to see to its job.

use std::sync::LazyLock;

use tokio::sync::broadcast;

/// What shells report for a process that SIGINT ended.
pub(super) const STATUS: u8 = 130;

static PRESSES: LazyLock<broadcast::Sender<()>> = LazyLock::new(|| broadcast::Sender::new(1));

/// Listens apart from the command, whose thread may be blocked on a pipe. A process that runs
/// its own job takes SIGTERM as Ctrl-C, or the job would be left as running.
pub(super) fn listen(is_embedded: bool) -> std::io::Result<()> {
    let mut signals = StopSignals::new(is_embedded)?;
    tokio::spawn(async move {
        loop {
            signals.next().await;
            let last_went_unanswered = !PRESSES.is_empty();
            if last_went_unanswered || PRESSES.send(()).is_err() {
                super::print::discard_draft();
                std::process::exit(STATUS.into());
            }
        }
    });
    Ok(())
}

/// Receives Ctrl-C for as long as it lives.
pub(super) struct Claim(broadcast::Receiver<()>);

impl Claim {
    pub(super) fn new() -> Self {
        Self(PRESSES.subscribe())
    }

    pub(super) async fn pressed(&mut self) {
        // The sender never closes, and lagging also means a press.
        self.0.recv().await.ok();
    }
}

/// Ctrl-C, and SIGTERM if it is asked for, caught from the moment that this is made.
#[cfg(unix)]
pub(super) struct StopSignals(Vec<tokio::signal::unix::Signal>);

#[cfg(unix)]
impl StopSignals {
    pub(super) fn new(with_sigterm: bool) -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let kinds = [Some(SignalKind::interrupt()), with_sigterm.then(SignalKind::terminate)];
        kinds.into_iter().flatten().map(signal).collect::<Result<_, _>>().map(Self)
    }

    pub(super) async fn next(&mut self) {
        let signals = self.0.iter_mut().map(|signal| Box::pin(signal.recv()));
        futures_util::future::select_all(signals).await;
    }
}

#[cfg(windows)]
pub(super) struct StopSignals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl StopSignals {
    pub(super) fn new(_with_sigterm: bool) -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    pub(super) async fn next(&mut self) {
        self.0.recv().await;
    }
}
