//! What this process may use of its machine.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// One for each core, unless `RAYON_NUM_THREADS` says otherwise.
pub(crate) fn default_threads() -> usize {
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    asked.or_else(|| std::thread::available_parallelism().ok()).map_or(1, std::num::NonZero::get)
}

/// The bytes for a server's jobs. The rest is for its calls, and for errors in the estimates.
pub(crate) fn default_memory() -> u64 {
    memory_limit() / 4 * 3
}

/// The least of what the machine has, and what the cgroup and `ulimit` allow.
pub(super) fn memory_limit() -> u64 {
    let Ok(mut system) = System::new() else { return process_limit().unwrap_or(u64::MAX) };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // A platform that cannot tell says 0.
    let installed = Some(system.total_memory()).filter(|&bytes| bytes > 0);
    let limits = [installed, cgroup_limit(&mut system), process_limit()];
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

fn cgroup_limit(system: &mut System) -> Option<u64> {
    let pid = sysinfo::get_current_pid().ok()?;
    let only_the_process = ProcessRefreshKind::nothing().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, only_the_process);
    Some(system.process(pid)?.cgroup_limits()?.total_memory)
}

#[cfg(unix)]
fn process_limit() -> Option<u64> {
    use rlimit::Resource;
    /// Address space that stacks, code and the system's allocator reserve, and mostly never touch.
    const RESERVED: u64 = 512 << 20;
    let addresses = Resource::AS.get_soft().ok();
    let usable = addresses.map(|limit| limit.saturating_sub(RESERVED).max(limit / 4));
    usable.into_iter().chain(Resource::DATA.get_soft().ok()).min()
}

#[cfg(not(unix))]
fn process_limit() -> Option<u64> {
    None
}
