//! The `smalld` command.

mod arguments;
mod commands;
mod console;
mod failure;
mod text;

use std::process::ExitCode;

use crate::{arguments::Arguments, console::Console};

fn main() -> ExitCode {
    let arguments = Arguments::parse_safely();
    let console = Console::new(&arguments.global, arguments.command.writes_content_to_stdout());
    let exit = commands::run(arguments, &console).unwrap_or_else(|failure| {
        console.fail(&failure);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
