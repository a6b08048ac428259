//! The arguments that several commands share. Each command's own are with the command.

use std::{
    ffi::{OsStr, OsString},
    path::Path,
    time::Duration,
};

use clap::{Args, value_parser};
use smalld::Params;
use smalld_store::{Error, Location, Network, Options, ShardSet, printable};

use crate::{
    choice::{Size, k_plus_r, looks_like_code, refuse_foreign},
    console::Console,
    failure::{Exit, Failure, Result},
    values::{Trimmed, if_padded, number, seconds, size},
    warnings,
};

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub struct Global {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
    /// Print only errors, and the JSON if it is asked for
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Threads to use [default: one per core; 1 for bench]
    #[arg(long, global = true, value_name = "N", value_parser = Trimmed(value_parser!(u16).range(1..=1024)))]
    pub threads: Option<u16>,
    /// The most memory to use
    #[arg(long, global = true, value_name = "SIZE", value_parser = size, default_value = "512MiB")]
    pub memory: u64,
}

impl Global {
    /// Results go to standard error if `stdout_taken`, by content.
    pub fn console(&self, stdout_taken: bool) -> Console {
        Console::new(self.json, self.quiet, stdout_taken)
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.memory = self.memory;
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Servers")]
pub struct Servers {
    /// Give up on a server that is silent for this long, and use other shards [default: 15]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// The most requests at once [default: 32]
    #[arg(long, value_name = "N", value_parser = Trimmed(value_parser!(u16).range(1..=1024)))]
    connections: Option<u16>,
    /// If no keys are set, ask the cloud instance, container or pod for credentials
    #[arg(long)]
    instance_credentials: bool,
    /// Wait for a server that lags behind the others, and ask no spare in its place
    #[arg(long)]
    no_hedge: bool,
}

impl Servers {
    pub fn locate(&self, text: &OsStr) -> Result<Location> {
        let mut network = Network::default();
        network.timeout = self.timeout.unwrap_or(network.timeout);
        network.connections = self.connections.map_or(network.connections, usize::from);
        network.instance_credentials = self.instance_credentials;
        network.hedge = !self.no_hedge;
        Ok(Location::parse(text, &network)?)
    }

    pub fn locate_output(&self, text: &OsStr, console: &Console) -> Result<Location> {
        check_output(text.as_ref(), console)?;
        let trimmed_url = if_padded(text).filter(|it| Location::is_url(it));
        self.locate(trimmed_url.unwrap_or(text))
    }
}

/// It comes last among a command's arguments, so that its heading covers no others.
#[derive(Args)]
pub struct Shards {
    /// Shard files, or folders that hold them: paths or URLs
    #[arg(required = true, value_name = "LOCATION")]
    locations: Vec<OsString>,
    /// The set to use if there are several: its name, or the first 8 digits or more of its id
    #[arg(long, value_name = "NAME_OR_ID")]
    pub set: Option<OsString>,
    #[command(flatten)]
    pub servers: Servers,
}

impl Shards {
    pub fn locations(&self) -> Result<Vec<Location>> {
        self.locations.iter().map(|word| self.servers.locate(existing_form(word))).collect()
    }

    /// Calls `open` with the value of `--set`, and if no set has that name, with its trimmed form.
    fn open_with(
        &self,
        open: fn(&[Location], Option<&OsStr>) -> std::result::Result<ShardSet, Error>,
    ) -> Result<ShardSet> {
        let locations = self.locations()?;
        let choice = self.set.as_deref();
        let found = open(&locations, choice);
        if let Err(Error::WhichSet { sets, .. }) = &found
            && sets.iter().all(|set| Some(set.name()) != choice)
            && let Some(trimmed) = choice.and_then(if_padded)
        {
            return Ok(open(&locations, Some(trimmed))?);
        }
        Ok(found?)
    }

    /// Finds the set, and warns of what was passed over.
    pub fn open(&self, console: &Console) -> Result<ShardSet> {
        let set = self.open_waiting_for_all()?;
        warnings::of_search(&set, console);
        Ok(set)
    }

    pub fn open_waiting_for_all(&self) -> Result<ShardSet> {
        self.open_with(ShardSet::open)
    }

    /// Finds the set without waiting for slow servers. The caller warns of what was passed over.
    pub fn open_quickly(&self) -> Result<ShardSet> {
        self.open_with(ShardSet::open_quickly)
    }

    /// Takes a word such as `10+4` out of the locations, for the `size`. Refuses any other word that
    /// looks like a code, or it would pass for an absent folder. A file that exists is never a code,
    /// and nor is one of the `outputs`.
    pub fn take_code(&mut self, size: &mut Size, outputs: &[OsString]) -> Result<()> {
        for word in std::mem::take(&mut self.locations) {
            let text = printable(&word);
            if !is_absent_path(existing_form(&word)) || outputs.contains(&word) {
                self.locations.push(word);
            } else if size.take(&word) {
                continue;
            } else if looks_like_code(&text) {
                refuse_foreign(&text)?;
                let problem = k_plus_r(&text).err().unwrap_or("the code is given twice".into());
                let message = format!("\"{text}\" is neither a location nor the code: {problem}");
                let hint = format!("if it is a folder that is gone, write ./{text}");
                return Err(Failure::new(Exit::Usage, message).with_hint(hint));
            } else {
                self.locations.push(word);
            }
        }
        if self.locations.is_empty() {
            return Err(Failure::new(Exit::Usage, "name the locations of the set to recode"));
        }
        Ok(())
    }

    /// For a command that replaces a set: refuses words that have no part in finding `set`. They are
    /// likely to have been meant for a flag, as in `--out a b c`.
    pub fn refuse_unused_locations(&self, set: &ShardSet, outputs: &[OsString]) -> Result<()> {
        let locations = self.locations()?;
        let lacks_shards = !set.missing().is_empty() || !set.unreachable().is_empty();
        for (at, (word, location)) in self.locations.iter().zip(&locations).enumerate() {
            let is_bare_word = !word.as_encoded_bytes().contains(&b'/');
            let problem = if outputs.contains(word) {
                continue;
            } else if locations[..at].contains(location) {
                "is named twice"
            } else if is_bare_word && is_absent_path(existing_form(word)) && !lacks_shards {
                "does not exist, and the set lacks no shard"
            } else {
                continue;
            };
            let failure =
                Failure::new(Exit::Usage, format!("{location} {problem}; nothing was replaced"));
            return Err(failure
                .with_hint("each new folder needs an --out of its own; leave out what is gone"));
        }
        Ok(())
    }

    /// Advice for someone who has named some shard files of `set`, and left out others beside them.
    pub fn missed_siblings(&self, set: &ShardSet) -> Option<String> {
        let named = self.locations().ok()?;
        let folder =
            set.files().iter().map(|it| it.location()).find(|it| named.contains(it))?.folder();
        let whole = ShardSet::open(std::slice::from_ref(&folder), Some(set.name())).ok()?;
        let (missing, files) = (set.missing(), whole.files().iter());
        let more = files.filter(|file| missing.contains(&file.shard())).count();
        (more > 0 && whole.description() == set.description()).then(|| {
            format!("only the files that are named are used, but their folder has {more} more of this set; name the folder, {folder}")
        })
    }

    /// The failure of an operation on `set`.
    pub fn explain(&self, set: &ShardSet, error: Error) -> Failure {
        match matches!(error, Error::Lost { .. }).then(|| self.missed_siblings(set)).flatten() {
            Some(hint) => Failure::from(error).with_hint(hint),
            None => error.into(),
        }
    }
}

#[derive(Args)]
pub struct Helpers {
    /// Read only these shards, such as 1,2,5
    #[arg(long = "use", value_name = "SHARDS", value_delimiter = ',', value_parser = number())]
    only: Vec<usize>,
    /// Never read these shards
    #[arg(long, value_name = "SHARDS", value_delimiter = ',', value_parser = number())]
    avoid: Vec<usize>,
    /// Read this much more rather than make another request or seek; 0 gives the least traffic
    /// [default: 128KiB for a request, which on WebDAV may have 100 ranges, and 0 on disk]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    request_cost: Option<u64>,
}

impl Helpers {
    pub fn apply(&self, options: &mut Options, params: Params) {
        options.avoid = self.avoided(params);
        options.request_cost = self.request_cost;
    }

    /// The shards not to read. Numbers out of range are passed on, for the store to refuse.
    fn avoided(&self, params: Params) -> Vec<usize> {
        let total = params.total_shards();
        let unchosen =
            (0..total).filter(|shard| !self.only.is_empty() && !self.only.contains(shard));
        let out_of_range = self.only.iter().filter(|&&shard| shard >= total);
        unchosen.chain(self.avoid.iter().chain(out_of_range).copied()).collect()
    }
}

/// Refuses an empty `--out`, and warns of one that a shell or another tool would read otherwise.
pub fn check_output(path: &Path, console: &Console) -> Result<()> {
    let Some(first) = path.components().next() else {
        let failure = Failure::new(Exit::Usage, "--out is empty");
        return Err(
            failure.with_hint("if it came from a variable, that is not set; . is this folder")
        );
    };
    let (name, shown) = (first.as_os_str().to_string_lossy(), printable(path));
    if Location::is_url(if_padded(path.as_os_str()).unwrap_or(path.as_os_str())) {
        return Ok(());
    }
    if !path.exists() {
        warn_of_padding(path.as_os_str(), console);
    }
    if Path::new(&first).exists() {
        return Ok(());
    }
    if name.starts_with('~') {
        console.warn(format!("the shell has not expanded the ~ in {shown}, so it is a name in this folder; write $HOME"));
    } else if name.split_once(':').is_some_and(|(host, path)| {
        !host.is_empty() && !path.starts_with(|it: char| it.is_ascii_digit())
    }) {
        console.warn(format!(
            "{shown} is a path on this machine; a server is named by an s3:// or https:// URL"
        ));
    }
    Ok(())
}

fn is_absent_path(word: &OsStr) -> bool {
    !Location::is_url(word) && Path::new(word).symlink_metadata().is_err()
}

/// A location to read: `word`, or its trimmed form if that is a URL or is the only one that exists.
fn existing_form(word: &OsStr) -> &OsStr {
    match if_padded(word) {
        Some(trimmed) if Location::is_url(trimmed) => trimmed,
        Some(trimmed) if is_absent_path(word) && !is_absent_path(trimmed) => trimmed,
        _ => word,
    }
}

/// A `name` to create is taken as it is, since the trimmed one might replace something.
pub fn warn_of_padding(name: &OsStr, console: &Console) {
    if if_padded(name).is_some() {
        console.warn(format!(
            "\"{}\" begins or ends with a space, a line end or a byte-order mark, which becomes \
             part of the name; was the script or list saved on Windows?",
            printable(name)
        ));
    }
}
