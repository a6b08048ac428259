//! SeaweedFS in one process: a master, a volume server, a filer and an S3 gateway.
//!
//! All of it listens on the loopback interface only, and its telemetry is off.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use super::{
    daemon::{Daemon, free_ports},
    kit::KEYS,
};

const VERSION: &str = "4.18";
const PATIENCE: Duration = Duration::from_secs(120);

/// Each port that it opens. The gateway's comes first.
const PORT_OPTIONS: [&str; 8] = [
    "s3.port",
    "s3.port.grpc",
    "master.port",
    "master.port.grpc",
    "volume.port",
    "volume.port.grpc",
    "filer.port",
    "filer.port.grpc",
];

type Ports = [u16; PORT_OPTIONS.len()];

/// It is stopped when it is dropped.
pub struct Seaweed {
    pub endpoint: String,
    ports: Ports,
    daemon: Daemon,
}

impl Seaweed {
    pub const BUCKET: &str = "objects";

    /// Gives the path of its program.
    pub fn install(shell: &Shell) -> Result<PathBuf> {
        cmd!(shell, ".ci/install curl").run()?;
        let name = format!("seaweedfs-{VERSION}");
        let packages = [format!("seaweedfs={VERSION}")];
        Ok(crate::conda::environment(shell, &name, "weed", &packages)?.join("bin/weed"))
    }

    /// Starts it in a new `folder`, and returns once its bucket takes objects.
    pub fn start(shell: &Shell, weed: &Path, folder: &Path) -> Result<Self> {
        fs::create_dir(folder)?;
        let ports = free_ports()?;
        let daemon = Daemon::start(command(weed, folder, ports), folder, "errors")?;
        let endpoint = format!("http://127.0.0.1:{}", ports[0]);
        let mut server = Self { endpoint, ports, daemon };

        // The gateway answers before there is a volume to write to.
        let bucket = format!("{}/{}", server.endpoint, Self::BUCKET);
        let probe = format!("{bucket}/probe");
        let deadline = Instant::now() + PATIENCE;
        for (url, body) in [(bucket, ""), (probe, "probe")] {
            while let Err(error) = put(shell, &url, body) {
                ensure!(
                    server.daemon.is_running() && Instant::now() < deadline,
                    "SeaweedFS did not start: {error}\n{}",
                    fs::read_to_string(folder.join("errors"))?
                );
                thread::sleep(Duration::from_millis(100));
            }
        }
        Ok(server)
    }
}

impl Drop for Seaweed {
    fn drop(&mut self) {
        // Its data is not kept, and an orderly stop takes half a minute.
        self.daemon.kill();
        // No option moves these Unix sockets out of /tmp.
        for (option, port) in PORT_OPTIONS.iter().zip(self.ports) {
            if let Some(service) = option.strip_suffix(".port.grpc") {
                let _ = fs::remove_file(format!("/tmp/seaweedfs-{service}-grpc-{port}.sock"));
            }
        }
    }
}

fn command(weed: &Path, folder: &Path, ports: Ports) -> Command {
    let mut command = Command::new(weed);
    // It takes its only user from the environment, and would take other settings from there too.
    command.env_clear().envs(KEYS).env("HOME", folder).env("TMPDIR", folder);
    command.args(["server", "-s3", "-dir=.", "-master.telemetry=false"]);
    command.args(["-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3.ip.bind=127.0.0.1"]);
    command.args(PORT_OPTIONS.iter().zip(ports).map(|(option, port)| format!("-{option}={port}")));
    command.args([
        "-s3.port.iceberg=0",
        "-s3.localSocket=s3.sock",
        "-filer.localSocket=filer.sock",
    ]);
    // A master that knows that it is alone holds no election.
    command.arg("-master.peers=none");
    command.args(["-volume.max=32", "-volume.minFreeSpace=0"]);
    command
}

fn put(shell: &Shell, url: &str, body: &str) -> Result<()> {
    let keys = KEYS.map(|(_, value)| value).join(":");
    Ok(cmd!(shell, "curl --silent --fail --noproxy 127.0.0.1 --max-time 60 -X PUT {url}")
        .args(["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"])
        .args(["--header", "Content-Type: application/octet-stream", "--data", body])
        .args(["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", &keys])
        .quiet()
        .ignore_stdout()
        .run()?)
}
