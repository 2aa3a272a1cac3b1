//! The `pathweight` command.

fn main() -> std::process::ExitCode {
    pathweight::command_line()
}
