//! `rotable open`: the console, in a browser.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::{Args, FromArgMatches};

use super::Outcome;
use super::connection::Connection;
use super::print::note;
use super::serve::Serve;
use crate::console;

pub(super) const EXAMPLES: &str = "\
Examples:
  rotable open               Start from a sample, the template, or a dropped file
  rotable open fleet.xlsx    Start from this file";

#[derive(Args)]
pub(super) struct Open {
    /// A table to plan from
    file: Option<PathBuf>,
    /// The address to serve. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: String,
    /// Print the address, and start no browser [default: $BROWSER, or the system's own]
    #[arg(long)]
    no_browser: bool,
}

impl Open {
    pub(super) async fn run(self, connection: Connection) -> Result<Outcome> {
        ensure!(
            !connection.has_server(),
            "`open` starts a service of its own. Give it --db, or visit the server's URL in a browser"
        );
        let path = match self.file {
            None => "/".to_owned(),
            Some(file) => {
                let unreadable = || format!("cannot read {}", file.display());
                let found = std::fs::File::open(&file).and_then(|it| it.metadata());
                ensure!(
                    found.with_context(unreadable)?.is_file(),
                    "{}: it is no file",
                    unreadable()
                );
                console::offer(file)
            }
        };
        let flags = ["serve", "--log-level", "warn", "--listen", &self.listen];
        let flags = Serve::augment_args(clap::Command::new("serve")).try_get_matches_from(flags)?;
        let announce = |url: &str| {
            let address = format!("{url}{path}");
            if !self.no_browser
                && let Err(error) = launch(&address)
            {
                note(format_args!("Cannot start a browser ({error}). Visit the address in one."));
            }
            note("The console runs until Ctrl-C.");
            address
        };
        Serve::from_arg_matches(&flags)?.run_announcing(connection.db, announce).await
    }
}

fn launch(address: &str) -> std::io::Result<()> {
    let usual = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    let program = std::env::var_os("BROWSER").filter(|it| !it.is_empty()).unwrap_or(usual.into());
    let mut command = Command::new(program);
    command.arg(address).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let mut browser = command.spawn()?;
    std::thread::spawn(move || browser.wait());
    Ok(())
}
