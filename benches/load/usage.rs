//! What Linux tells about a process.

/// `VmRSS` for now, `VmHWM` for the peak. Unset once the process has ended.
pub fn mebibytes(pid: u32, figure: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with(figure))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1024.0)
}

/// Processor time so far of a process and its children.
pub fn cpu_seconds(pid: u32) -> f64 {
    const TICKS_PER_SECOND: f64 = 100.0;
    let ticks = |entry: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let (own_pid, after_name) = (stat.split(' ').next()?, stat.rsplit_once(") ")?.1);
        let fields: Vec<_> = after_name.split(' ').collect();
        let in_family = [own_pid, fields[1]].contains(&pid.to_string().as_str());
        // User and system time, its own and that of children that have ended.
        in_family.then(|| fields[11..15].iter().map(|it| it.parse::<f64>().unwrap()).sum::<f64>())
    };
    let processes = std::fs::read_dir("/proc").unwrap().flatten();
    processes.filter_map(ticks).sum::<f64>() / TICKS_PER_SECOND
}
