//! The output of a program, which counts only if the program succeeds.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    os::fd::OwnedFd,
    process::{Child, Command, Stdio},
    sync::Mutex,
};

use rustix::process::{Pid, Signal, kill_process};
use smalld_store::{Description, printable};

use super::Input;
use crate::{
    console::Console,
    failure::{Exit, Failure, Result},
    interrupt::{self, Interruptible},
};

pub struct Program {
    name: String,
    child: Mutex<Child>,
    output: File,
}

impl Program {
    /// The words after `--exec`, without the `--` that may stand before a program.
    pub fn command(words: &[OsString]) -> Result<&[OsString]> {
        match words {
            [dashes] if dashes == "--" => Err(Failure::new(Exit::Usage, "--exec needs a program")),
            [dashes, command @ ..] if dashes == "--" => Ok(command),
            command => Ok(command),
        }
    }

    pub fn start(program: &OsString, arguments: &[OsString]) -> Result<Self> {
        let name = printable(program);
        let child = Command::new(program).args(arguments).stdout(Stdio::piped()).spawn();
        let mut child = child.map_err(Failure::io(format!("run {name}")))?;
        let output = OwnedFd::from(child.stdout.take().expect("it is piped")).into();
        Ok(Self { name, child: Mutex::new(child), output })
    }
}

impl Input for Program {
    fn reader(&self) -> Box<dyn Read + Send + '_> {
        Box::new(Interruptible(&self.output))
    }

    fn check(&self, _: &Description, _: &Console) -> io::Result<()> {
        let mut child = self.child.lock().expect("only this thread takes it");
        match interrupt::wait_for(|| child.try_wait())? {
            status if status.success() => Ok(()),
            status => Err(io::Error::other(format!(
                "{} has failed ({status}); nothing was stored",
                self.name
            ))),
        }
    }
}

impl Drop for Program {
    /// If it is still running, its output is no longer wanted. The signal lets it clean up.
    fn drop(&mut self) {
        if let Ok(child) = self.child.get_mut()
            && let Ok(None) = child.try_wait()
        {
            let _ = kill_process(Pid::from_child(child), Signal::TERM);
        }
    }
}
