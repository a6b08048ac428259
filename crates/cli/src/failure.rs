//! Exit codes, and errors with the advice that goes with them.

use std::{fmt::Display, io};

use serde_json::{Value, json};
use smalld_store::{Error, ErrorKind, Outage};

/// Scripts rely on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Repairable = 1,
    Usage = 2,
    Unrecoverable = 3,
    Io = 4,
}

impl Exit {
    /// Lost content is worse than any other trouble.
    pub fn worse(self, other: Self) -> Self {
        std::cmp::max_by_key(self, other, |&exit| (exit == Self::Unrecoverable, exit as u8))
    }
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
    pub hint: Option<String>,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), hint: None }
    }

    pub fn with_hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn json(&self) -> Value {
        json!({ "error": self.message, "hint": self.hint, "exit_code": self.exit as u8 })
    }

    /// For `map_err`: says that `action` could not be done.
    pub fn io(action: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::new(Exit::Io, format!("cannot {action}: {error}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let exit = match error.kind() {
            ErrorKind::Usage => Exit::Usage,
            ErrorKind::Unrecoverable => Exit::Unrecoverable,
            _ => Exit::Io,
        };
        let hint = match &error {
            Error::Exists { .. } => "pass --force to replace it",
            Error::WhichSet { .. } => {
                "choose one with --set NAME or --set ID; verify and repair also take --all"
            }
            Error::Memory { needed, .. } => {
                &format!("pass --memory {}MiB", needed.div_ceil(1 << 20))
            }
            Error::Digest => {
                "`smalld verify` names a corrupt shard if it can, and `smalld repair --scrub` rebuilds it"
            }
            Error::Lost { .. } => {
                "`smalld verify` lists the lost bytes, and `smalld decode --salvage` gets the others"
            }
            Error::Partial { .. } => "--out names another folder for shards that are missing",
            Error::NewerFormat { .. } => {
                "nothing is known to be lost; a later release reads these shards"
            }
            Error::NoShards { .. } => "subfolders are not searched; name each folder",
            Error::Inconsistent { .. } => {
                "`smalld decode --salvage` writes these bytes as they are, and they may be wrong"
            }
            Error::Unreachable { outages, .. } => &advice_for_outages(outages),
            Error::Io { error, .. } if error.kind() == io::ErrorKind::OutOfMemory => {
                "free some memory or lower --threads; a lower --memory gives a new set smaller stripes"
            }
            Error::Io { location: Some(location), .. } if location.to_string().is_empty() => {
                "a location is empty; if it came from a variable, that is not set"
            }
            _ => "",
        };
        let hint = (!hint.is_empty()).then(|| hint.to_owned());
        Self { hint, ..Self::new(exit, error) }
    }
}

fn advice_for_outages(outages: &[Outage]) -> String {
    let mut advice = Vec::new();
    for outage in outages {
        let remedy = match outage.kind {
            io::ErrorKind::TimedOut => "if a server is only slow, raise --timeout",
            io::ErrorKind::PermissionDenied if outage.location.as_path().is_some() => {
                "check the permissions of these files and folders"
            }
            io::ErrorKind::PermissionDenied => "check the credentials, and what they allow",
            _ => "try again when these can be reached",
        };
        if !advice.contains(&remedy) {
            advice.push(remedy);
        }
    }
    advice.join("; ")
}

impl From<smalld::Error> for Failure {
    fn from(error: smalld::Error) -> Self {
        Self::new(Exit::Usage, error)
    }
}
