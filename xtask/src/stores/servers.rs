//! Real servers on the loopback interface, one process for each location.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    path::PathBuf,
    process::{Child, Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use super::kit::{KEYS, Kind, Kit};

/// It is stopped when it is dropped.
pub struct Server {
    pub kind: Kind,
    port: u16,
    folder: PathBuf,
    certificate: PathBuf,
    process: Child,
    /// The lines of the log that have been counted.
    counted: usize,
}

impl Server {
    pub fn start(kit: &Kit, kind: Kind, folder: PathBuf) -> Result<Self> {
        fs::create_dir(&folder)?;
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let mut command = kit.command(kind, port, &folder)?;
        let errors = fs::File::create(folder.join("errors"))?;
        let process = command.current_dir(&folder).stdout(Stdio::null()).stderr(errors).spawn()?;
        let certificate = kit.certificate.clone();
        let server = Self { kind, port, folder, certificate, process, counted: 0 };
        let is_up = || {
            std::thread::sleep(Duration::from_millis(20));
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        };
        let errors = || fs::read_to_string(server.folder.join("errors")).unwrap_or_default();
        ensure!((0..1500).any(|_| is_up()), "a server did not start: {}", errors());
        Ok(server)
    }

    pub fn create_bucket(&self, shell: &Shell) -> Result<()> {
        if self.kind == Kind::Moto {
            self.curl(shell, "PUT", "").ignore_stdout().run()?;
        }
        Ok(())
    }

    /// As smalld takes it.
    pub fn location(&self) -> String {
        match self.kind {
            Kind::Moto => format!("s3://shards/set?endpoint={}", self.origin()),
            _ => format!("{}/shards/set", self.origin()),
        }
    }

    /// A request by a client that is not ours, for `path` below the bucket or the top folder.
    pub fn curl<'a>(&self, shell: &'a Shell, method: &str, path: &str) -> Cmd<'a> {
        let (url, keys) =
            (format!("{}/shards{path}", self.origin()), KEYS.map(|it| it.1).join(":"));
        cmd!(shell, "curl --silent --show-error --fail --noproxy 127.0.0.1 -X {method} {url}")
            .args(["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", &keys, "--cacert"])
            .arg(&self.certificate)
            .quiet()
    }

    /// The size of each answer that its log has gained since the last call.
    pub fn take_log(&mut self) -> Result<Vec<u64>> {
        let log = fs::read_to_string(self.folder.join("log"))?;
        let lines =
            log.split_inclusive('\n').skip(self.counted).filter_map(|it| it.strip_suffix('\n'));
        let sizes = lines.map(|line| line.parse().with_context(|| format!("log line {line:?}")));
        sizes.collect::<Result<Vec<_>>>().inspect(|sizes| self.counted += sizes.len())
    }

    pub fn stop(&mut self) {
        if matches!(self.process.try_wait(), Ok(None)) {
            // Unlike SIGKILL, this lets gunicorn stop its worker.
            let _ = Command::new("sh")
                .args(["-c", &format!("kill -INT {}", self.process.id())])
                .status();
            let _ = self.process.wait();
        }
    }

    fn origin(&self) -> String {
        let scheme = if self.kind == Kind::NginxOverTls { "https" } else { "http" };
        format!("{scheme}://127.0.0.1:{}", self.port)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}
