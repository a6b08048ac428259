//! The `smalld` command.

// Each module imports only from those before it in this order: `values`, `failure`, `console`,
// `text`, `interrupt`, `streams`, `input`, `choice`, `warnings`, `placement`, `arguments`,
// `commands`.
mod arguments;
mod choice;
mod commands;
mod console;
mod failure;
mod input;
mod interrupt;
mod placement;
mod streams;
mod text;
mod values;
mod warnings;

use std::process::ExitCode;

use crate::commands::Arguments;

fn main() -> ExitCode {
    let arguments = Arguments::parse_safely();
    let console = arguments.global.console(arguments.command.writes_content_to_stdout());
    let exit = commands::run(arguments, &console).unwrap_or_else(|failure| {
        interrupt::end_if_signalled();
        console.fail(&failure);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
