//! One module per command.

mod bench;
mod decode;
mod demo;
mod encode;
mod info;
mod plan;
mod repair;
mod verify;

use clap::{CommandFactory, Subcommand};
use smalld::Kernel;

use crate::{
    arguments::Arguments,
    console::Console,
    failure::{Exit, Failure, Result},
};

#[derive(Subcommand)]
pub enum Command {
    Encode(encode::Encode),
    Decode(decode::Decode),
    Repair(repair::Repair),
    Verify(verify::Verify),
    Info(info::Info),
    Plan(plan::Plan),
    Bench(bench::Bench),
    Demo(demo::Demo),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(smalld completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn writes_content_to_stdout(&self) -> bool {
        matches!(self, Self::Decode(decode) if decode.is_to_stdout())
    }
}

pub fn run(Arguments { command, global }: Arguments, console: &Console) -> Result<Exit> {
    Kernel::from_env().map_err(smalld::Error::Kernel)?;
    // For rayon, 0 means one per core.
    let threads = global.threads.unwrap_or(matches!(command, Command::Bench(_)).into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build();
    let pool =
        pool.map_err(|error| Failure::new(Exit::Io, format!("cannot start threads: {error}")))?;
    let options = global.options();
    pool.install(|| {
        match command {
            Command::Verify(verify) => return verify.run(options, console),
            Command::Encode(encode) => encode.run(options, console),
            Command::Decode(decode) => decode.run(options, console),
            Command::Repair(repair) => repair.run(options, console),
            Command::Info(info) => info.run(console),
            Command::Plan(plan) => plan.run(console),
            Command::Bench(bench) => bench.run(options.memory, console),
            Command::Demo(demo) => demo.run(options, console),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "smalld", &mut script);
                console.print(String::from_utf8_lossy(&script))
            }
        }
        .map(|()| Exit::Done)
    })
}
