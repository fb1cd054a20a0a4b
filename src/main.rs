use std::process::ExitCode;

// Millions of short names pass through a large plan, and the system's allocator is slow at them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    rotable::cli::main()
}
