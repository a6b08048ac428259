//! Runs the binary.

use std::{
    ffi::OsStr,
    fs,
    ops::Range,
    path::PathBuf,
    process::{Command, Output, Stdio},
};

use serde_json::Value;
use smalld_mock::{KEY_ID, SECRET};
use tempfile::TempDir;

pub const SMALLD: &str = env!("CARGO_BIN_EXE_smalld");

pub const TOKEN: &str = "test-token";

const ENVIRONMENT: [(&str, &str); 4] = [
    ("AWS_ALLOW_HTTP", "true"),
    ("AWS_ACCESS_KEY_ID", KEY_ID),
    ("AWS_SECRET_ACCESS_KEY", SECRET),
    ("AWS_SESSION_TOKEN", TOKEN),
];

/// A folder to run in, which starts with random content in `file`.
pub struct Place {
    pub folder: TempDir,
    pub content: Vec<u8>,
}

impl Place {
    pub fn new(len: usize) -> Self {
        let (folder, mut content) = (TempDir::new().unwrap(), vec![0; len]);
        fastrand::Rng::with_seed(1).fill(&mut content);
        fs::write(folder.path().join("file"), &content).unwrap();
        Self { folder, content }
    }

    pub fn encoded() -> Self {
        let place = Self::new(300_000);
        place.expect(0, "encode file --data 10 --parity 4 --out s --stripe-size 100KB");
        place
    }

    pub fn path(&self, name: impl AsRef<OsStr>) -> PathBuf {
        self.folder.path().join(name.as_ref())
    }

    pub fn count(&self, folder: &str) -> usize {
        fs::read_dir(self.path(folder)).unwrap().count()
    }

    pub fn delete(&self, shards: &[usize]) {
        shards.iter().for_each(|shard| {
            fs::remove_file(self.path(format!("s/file.{shard:02}.smalld"))).unwrap()
        });
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(SMALLD);
        command.args(line.split_whitespace()).current_dir(&self.folder).stdin(Stdio::null());
        // No setting of the developer's, such as an endpoint or a proxy, may reach a test.
        command.env_clear().env("TMPDIR", self.folder.path()).envs(ENVIRONMENT);
        command
    }

    /// Runs `script` in a shell, where `$0` is the binary.
    #[track_caller]
    pub fn shell(&self, code: i32, script: &str) -> String {
        let output =
            Command::new("sh").args(["-c", script, SMALLD]).current_dir(&self.folder).output();
        printed(code, &output.unwrap())
    }

    /// Zeroes `bytes` of a file.
    pub fn zero_bytes(&self, name: &str, bytes: Range<usize>) {
        let mut file = fs::read(self.path(name)).unwrap();
        file[bytes].fill(0);
        fs::write(self.path(name), file).unwrap();
    }

    /// Returns all that was printed.
    #[track_caller]
    pub fn expect(&self, code: i32, line: &str) -> String {
        printed(code, &self.command(line).output().unwrap())
    }

    #[track_caller]
    pub fn json(&self, code: i32, line: &str) -> Value {
        let output = self.command(line).arg("--json").output().unwrap();
        printed(code, &output);
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn decoded(&self, from: &str) -> Vec<u8> {
        let output = self.command(&format!("decode {from} --out - --quiet")).output().unwrap();
        printed(0, &output);
        output.stdout
    }
}

#[track_caller]
pub fn printed(code: i32, output: &Output) -> String {
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{errors}");
    String::from_utf8_lossy(&output.stdout).into_owned() + &errors
}
