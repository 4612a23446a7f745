//! How much memory the machine has for us. Beyond it, Linux kills a process instead of refusing it.

use hierax::{Error, ErrorKind, Result};
use std::fs::read_to_string;
use std::path::Path;

/// One part in this many is left for what lies outside the arena: code, stacks and page tables.
const RESERVE: u64 = 16;

/// The files of one version of control groups.
struct Controller {
    /// Its name in /proc/self/cgroup.
    name: &'static str,
    mount: &'static str,
    limit: &'static str,
    /// The keys in memory.stat of what the kernel cannot take back.
    held: [&'static str; 2],
}

const CONTROLLERS: [Controller; 2] = [
    Controller { name: "", mount: "sys/fs/cgroup", limit: "memory.max", held: ["anon", "shmem"] },
    Controller {
        name: "memory",
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        held: ["total_rss", "total_shmem"],
    },
];

/// The bytes that this process can still take, if the system tells.
pub fn available() -> Option<usize> {
    let bytes = free_bytes(Path::new("/"))?;
    Some((bytes - bytes / RESERVE).try_into().unwrap_or(usize::MAX))
}

/// Refuses `values` doubles outside the arena, if the machine has no room for them.
pub fn check_room(values: usize, what: &str) -> Result<()> {
    let bytes = values.saturating_mul(size_of::<f64>());
    match available().filter(|&free| free < bytes) {
        None => Ok(()),
        Some(free) => Err(Error::new(
            ErrorKind::OutOfMemory,
            format_args!(
                "out of memory: {what} need {bytes} bytes, and the machine has {free} free"
            ),
        )),
    }
}

/// Tells the user of a limit that they have not set where it comes from.
pub fn explain_default(error: Error) -> Error {
    if error.kind() != ErrorKind::OutOfMemory || !error.message().contains("limit") {
        return error;
    }
    let text =
        format_args!("{error}; that is what the machine has free, and --memory sets another");
    Error::new(error.kind(), text)
}

/// The least of what the machine, our control group and each group above it have free.
fn free_bytes(root: &Path) -> Option<u64> {
    let machine = read_to_string(root.join("proc/meminfo")).ok().and_then(|text| {
        Some(1024 * (entry(&text, "MemAvailable:")? + entry(&text, "SwapFree:").unwrap_or(0)))
    });
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let in_groups = groups.lines().filter_map(|line| {
        let (names, group) = line.split_once(':')?.1.split_once(':')?;
        let controller =
            CONTROLLERS.iter().find(|own| names.split(',').any(|name| name == own.name))?;
        // A container sees its own group at the top, under whatever name.
        let levels = Path::new(group.trim_start_matches('/')).ancestors();
        levels
            .filter_map(|level| controller.free_bytes(&root.join(controller.mount).join(level)))
            .min()
    });
    in_groups.chain(machine).min()
}

impl Controller {
    fn free_bytes(&self, group: &Path) -> Option<u64> {
        let limit: u64 = read_to_string(group.join(self.limit)).ok()?.trim().parse().ok()?;
        let statistics = read_to_string(group.join("memory.stat")).unwrap_or_default();
        Some(limit.saturating_sub(self.held.iter().filter_map(|key| entry(&statistics, key)).sum()))
    }
}

/// The number after a key at the start of a line.
fn entry(text: &str, key: &str) -> Option<u64> {
    let mut lines = text.lines().map(str::split_whitespace);
    lines.find_map(|mut words| (words.next()? == key).then(|| words.next()?.parse().ok())?)
}

#[test]
fn the_tightest_of_machine_and_groups_counts() {
    let root = std::env::temp_dir().join(format!("hierax-memory-{}", std::process::id()));
    let free_after = |file: &str, text: &str| {
        std::fs::create_dir_all(root.join(file).parent().unwrap()).unwrap();
        std::fs::write(root.join(file), text).unwrap();
        free_bytes(&root)
    };
    assert_eq!(free_after("proc/self/cgroup", "4:cpu,memory:/docker/a\n0::/jobs/7\n"), None);
    assert_eq!(free_after("proc/meminfo", "MemAvailable:  8 kB\nSwapFree: 1 kB\n"), Some(9216));
    assert_eq!(free_after("sys/fs/cgroup/jobs/7/memory.max", "max\n"), Some(9216));
    assert_eq!(free_after("sys/fs/cgroup/jobs/memory.max", "8000\n"), Some(8000));
    let statistics = "anon_thp 1\nanon 900\nfile 5000\nshmem 100\n";
    assert_eq!(free_after("sys/fs/cgroup/jobs/memory.stat", statistics), Some(7000));
    assert_eq!(free_after("sys/fs/cgroup/memory/memory.limit_in_bytes", "6000\n"), Some(6000));
    std::fs::remove_dir_all(&root).unwrap();
}
