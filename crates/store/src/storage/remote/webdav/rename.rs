//! `MOVE`, which deletes its target first (RFC 4918, section 9.9.3) and so is sent with care.

use std::{
    collections::BTreeSet,
    io::{self, ErrorKind},
};

use object_store::path::Path as Key;

use super::WebDav;
use crate::{
    format::{Stage, hidden_name, hidden_prefix},
    storage::remote::{
        client::{HttpRequest, HttpResponse, Payload, Timeout, escape_path, is_settled},
        objects::ObjectIdentity,
    },
    sync::lock,
};

impl WebDav {
    /// Renames the file with that `identity`, and then checks that the new name holds it. The
    /// server's status is not enough: it may report a rename that it has not done, or the response
    /// may be lost.
    ///
    /// After a failure one of the two names still has the file, but what `to` held may be gone.
    pub fn move_checked(
        &self,
        from: &Key,
        to: &Key,
        identity: &ObjectIdentity,
        replace: bool,
    ) -> io::Result<()> {
        let claim = self.move_to(from, to, replace);
        // A damaged shard has the same identity as its replacement, so the source must be gone too.
        let effect = match self.has(from) {
            Ok(true) => Err(io::Error::other("the server has not renamed it")),
            Ok(false) => self.client.confirm(to, identity),
            Err(error) => Err(error),
        };
        // The server's own error explains more than the failed check does.
        effect.map_err(|error| claim.err().unwrap_or(error))
    }

    /// Some servers delete the target before they look for the source. So if two tries were carried
    /// out, and the later one could overwrite, it would destroy the file. Hence a try may overwrite
    /// only what is there, and only if no earlier one may still be on its way.
    fn move_to(&self, from: &Key, to: &Key, replace: bool) -> io::Result<()> {
        let mut may_overwrite = replace;
        let mut retries = self.client.retries(Timeout::LONG);
        loop {
            let overwrites = may_overwrite && self.has(to)?;
            let request = HttpRequest::new("MOVE", self.client.url(from))
                .with_header("Destination", self.client.url(to))
                .with_header("Overwrite", if overwrites { "T" } else { "F" });
            let response = self.client.send_once(&request, Timeout::LONG);
            let error = match response.and_then(HttpResponse::done) {
                Ok(()) => return Ok(()),
                Err(error) if replace && error.kind() == ErrorKind::AlreadyExists => {
                    return Err(io::Error::other(
                        "the answer to a rename was lost, and a second try is unsafe",
                    ));
                }
                Err(error) => error,
            };
            may_overwrite &= is_settled(&error);
            retries.pause_after(error)?;
            if !self.has(from)? {
                return Ok(());
            }
        }
    }

    fn has(&self, key: &Key) -> io::Result<bool> {
        self.client.exists(key, Timeout::LONG)
    }

    /// Some servers misread the target of a rename: wsgidav cuts it at `;` or `?`, and would replace
    /// another file. So if `name` or its folder has unusual characters, a scrap file goes first, to a
    /// hidden name with the same ones, and replaces nothing.
    pub(super) fn test_rename(&self, folder: &Key, name: &str) -> io::Result<()> {
        let sample = unusual_characters(name);
        if sample.is_empty() && !is_unusual(folder.as_ref()) {
            return Ok(());
        }
        let case = (folder.clone(), sample.clone());
        let mut tested_renames = lock(&self.tested_renames);
        if tested_renames.contains(&case) {
            return Ok(());
        }

        let scrap = hidden_name(&hidden_prefix(name.as_ref()), Stage::Temporary)?;
        let inside = |name: &str| Key::parse(format!("{folder}/{name}")).map_err(io::Error::other);
        let from = inside(&scrap)?;
        let to = inside(&format!("{scrap}-{sample}.tmp"))?;
        let put = HttpRequest::new("PUT", self.client.url(&from))
            .with_payload(Payload::InMemory(scrap.clone().into()));
        self.client.write(&put)?;
        let moved = self.move_to(&from, &to, false);
        if self.has(&to)? {
            tested_renames.insert(case);
            return self.client.remove(&to);
        }

        // It is where it was, or wherever the server has cut the name.
        let identity = ObjectIdentity { len: scrap.len() as u64, head: scrap.into() };
        let cuts = to.as_ref().match_indices([';', '?', '#']).map(|(at, _)| &to.as_ref()[..at]);
        for misplaced in cuts.filter_map(|path| Key::parse(path).ok()).chain([from]) {
            if self.client.confirm(&misplaced, &identity).is_ok() {
                let _ = self.client.remove(&misplaced);
            }
        }
        let cause = moved.err().map(|error| format!(" ({error})")).unwrap_or_default();
        Err(io::Error::other(format!(
            "the server misreads the special characters of this name or folder in a rename{cause}; \
             choose a plainer one"
        )))
    }
}

fn is_unusual(text: &str) -> bool {
    escape_path(text) != text
}

/// Each of those in ASCII once, and one of the others.
fn unusual_characters(name: &str) -> String {
    let ascii = name.matches(|it: char| it.is_ascii()).filter(|it| is_unusual(it));
    let other = name.matches(|it: char| !it.is_ascii()).take(1);
    let distinct = BTreeSet::from_iter(ascii.chain(other));
    // `%41` shows a server that decodes twice.
    String::from_iter(distinct).replace('%', "%41")
}
