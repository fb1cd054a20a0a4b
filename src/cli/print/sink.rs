//! The three ends that output can have: a stream, a terminal, and a file that is replaced whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tempfile::TempPath;

use crate::table::printable;

const BUFFER_BYTES: usize = 64 << 10;

static DRAFT: OnceLock<PathBuf> = OnceLock::new();

/// Removes the unfinished file, for a process that exits without unwinding.
pub(in crate::cli) fn discard_draft() {
    if let Some(draft) = DRAFT.get() {
        fs::remove_file(draft).ok();
    }
}

pub(super) enum Sink {
    Stream(BufWriter<Box<dyn Write>>),
    Terminal(Terminal),
    File { file: BufWriter<File>, draft: TempPath, target: PathBuf },
}

impl Sink {
    pub(super) fn standard_output() -> Self {
        if io::stdout().is_terminal() {
            Self::Terminal(Terminal::default())
        } else {
            Self::stream(io::stdout())
        }
    }

    fn stream(writer: impl Write + 'static) -> Self {
        Self::Stream(BufWriter::with_capacity(BUFFER_BYTES, Box::new(writer)))
    }

    pub(super) fn file(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.is_some() {
            // Renaming would replace a read-only file too, and a device or pipe with a plain file.
            let opened = File::options().append(true).open(path)?;
            if !opened.metadata()?.is_file() {
                return Ok(Self::stream(opened));
            }
        }
        let target = resolved(path)?;
        let folder = target.parent().unwrap_or(&target);
        let draft = tempfile::Builder::new().prefix(".rotable-").make_in(folder, |path| {
            // Unlike a temporary file's, these permissions follow the user's umask.
            File::create_new(path)
        });
        let (file, draft) = draft?.into_parts();
        DRAFT.get_or_init(|| draft.to_path_buf());
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self::File { file: BufWriter::with_capacity(BUFFER_BYTES, file), draft, target })
    }

    pub(super) fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stream(stream) => stream,
            Self::Terminal(terminal) => terminal,
            Self::File { file, .. } => file,
        }
    }

    pub(super) fn keep_private(&self) -> io::Result<()> {
        #[cfg(unix)]
        if let Self::File { draft, .. } = self {
            fs::set_permissions(draft, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
        }
        Ok(())
    }

    pub(super) fn commit(self) -> io::Result<()> {
        if let Self::File { file, draft, target } = self {
            file.into_inner()?.sync_all()?;
            draft.persist(target)?;
        }
        Ok(())
    }
}

/// The absolute path, without links, of a file that need not exist yet.
pub(super) fn resolved(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let absolute = std::path::absolute(path)?;
        match (absolute.parent(), absolute.file_name()) {
            (Some(folder), Some(name)) => Ok(folder.canonicalize()?.join(name)),
            _ => Err(error),
        }
    })
}

/// Standard output at a terminal, where no form of output may carry users' escape codes.
#[derive(Default)]
pub(super) struct Terminal {
    line: Vec<u8>,
}

impl Terminal {
    fn show(&mut self, end: &str) -> io::Result<()> {
        let line = std::mem::take(&mut self.line);
        write!(io::stdout(), "{}{end}", printable(&String::from_utf8_lossy(&line)))
    }
}

impl Write for Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for &byte in bytes {
            match byte {
                b'\n' => self.show("\n")?,
                _ => self.line.push(byte),
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.show("")?;
        io::stdout().flush()
    }
}
