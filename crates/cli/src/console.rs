//! Everything that is printed: results, warnings, errors and progress.

use std::{
    fmt::Display,
    io::{self, Write},
    sync::Arc,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;
use smalld_store::Options;

use crate::failure::{Failure, Result};

pub struct Console {
    json: bool,
    quiet: bool,
    /// Results go to standard error when standard output carries content.
    stdout_taken: bool,
}

impl Console {
    pub fn new(json: bool, quiet: bool, stdout_taken: bool) -> Self {
        Self { json, quiet, stdout_taken }
    }

    /// A line of the result, for people.
    pub fn say(&self, line: impl Display) -> Result<()> {
        if self.json || self.quiet { Ok(()) } else { self.print(line) }
    }

    pub fn wants_json(&self) -> bool {
        self.json
    }

    /// The whole result, for programs.
    pub fn json(&self, result: &Value) -> Result<()> {
        if self.json { self.print(format_args!("{result:#}")) } else { Ok(()) }
    }

    pub fn warn(&self, warning: impl Display) {
        self.aside("warning", warning);
    }

    /// A choice that was made for the user.
    pub fn note(&self, note: impl Display) {
        self.aside("note", note);
    }

    fn aside(&self, kind: &str, line: impl Display) {
        if !self.quiet {
            // If standard error is gone, there is nowhere to say so.
            let _ = writeln!(io::stderr(), "{kind}: {line}");
        }
    }

    pub fn fail(&self, failure: &Failure) {
        let Failure { message, hint, .. } = failure;
        let _ = self.json(&failure.json());
        let hint = hint.as_ref().map(|hint| format!("\nhint: {hint}")).unwrap_or_default();
        self.error(format_args!("{message}{hint}"));
    }

    /// An error that does not end the command. It gives way to JSON on standard error.
    pub fn error(&self, error: impl Display) {
        if !(self.json && self.stdout_taken) {
            let _ = writeln!(io::stderr(), "error: {error}");
        }
    }

    /// Runs `work` with `options` that drive a progress bar, if standard error is a terminal.
    pub fn with_progress<T>(
        &self,
        total: Option<u64>,
        mut options: Options,
        work: impl FnOnce(&Options) -> T,
    ) -> T {
        if !self.quiet {
            let (bar, template) = match total {
                Some(total) => (
                    ProgressBar::new(total),
                    "{wide_bar} {percent:>3}%  {bytes_per_sec}  {eta} left",
                ),
                None => (ProgressBar::no_length(), "{spinner} {bytes}  {bytes_per_sec}"),
            };
            let style = ProgressStyle::with_template(template).expect("the templates are valid");
            let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
            options.progress = Some(Arc::new(move |bytes| bar.inc(bytes)));
        }
        work(&options)
    }

    /// Prints whatever the flags say.
    pub fn print(&self, line: impl Display) -> Result<()> {
        let written = match self.stdout_taken {
            true => writeln!(io::stderr(), "{line}"),
            false => writeln!(io::stdout(), "{line}"),
        };
        match written {
            // A reader such as `head` has seen enough, and the work itself is unaffected.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            other => other.map_err(Failure::io("print the result")),
        }
    }
}
