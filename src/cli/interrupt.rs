//! Ctrl-C. It ends the process at once, unless a command has claimed it to see to its job.

use std::sync::LazyLock;

use tokio::sync::broadcast;

/// What shells report for a process that SIGINT ended.
pub(super) const STATUS: u8 = 130;

static PRESSES: LazyLock<broadcast::Sender<()>> = LazyLock::new(|| broadcast::Sender::new(1));

/// Listens apart from the command, whose thread may be blocked on a pipe.
pub(super) fn listen() {
    tokio::spawn(async {
        while tokio::signal::ctrl_c().await.is_ok() {
            let last_went_unanswered = !PRESSES.is_empty();
            if last_went_unanswered || PRESSES.send(()).is_err() {
                super::print::discard_draft();
                std::process::exit(STATUS.into());
            }
        }
    });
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
