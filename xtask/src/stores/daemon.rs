//! A server's process.

use std::{
    fs::File,
    net::TcpListener,
    path::Path,
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result};

/// It is stopped when it is dropped.
pub struct Daemon(Child);

impl Daemon {
    /// It runs in `folder`, and writes to a file called `errors` there.
    pub fn start(mut command: Command, folder: &Path, errors: &str) -> Result<Self> {
        let errors = File::create(folder.join(errors))?;
        let child = command.current_dir(folder).stdout(Stdio::null()).stderr(errors).spawn();
        Ok(Self(child.with_context(|| format!("cannot start {:?}", command.get_program()))?))
    }

    pub fn is_running(&mut self) -> bool {
        matches!(self.0.try_wait(), Ok(None))
    }

    pub fn kill(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }

    pub fn stop(&mut self) {
        if self.is_running() {
            // Unlike SIGKILL, this lets gunicorn stop its worker.
            let _ = Command::new("sh").args(["-c", &format!("kill -INT {}", self.0.id())]).status();
            let _ = self.0.wait();
        }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.stop();
    }
}

pub fn free_port() -> Result<u16> {
    free_ports().map(|[port]| port)
}

/// They differ, since each is held until all are found.
pub fn free_ports<const N: usize>() -> Result<[u16; N]> {
    let mut ports = [0; N];
    let mut held = Vec::new();
    for port in &mut ports {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        *port = listener.local_addr()?.port();
        held.push(listener);
    }
    Ok(ports)
}
