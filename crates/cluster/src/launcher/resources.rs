//! This machine's free resources, from proc(5) and cgroups(7). `None` if unknown, as on macOS.

use std::path::{Path, PathBuf};

/// The root of the kernel's files.
pub struct Host(PathBuf);

impl Host {
    pub fn at(root: impl Into<PathBuf>) -> Self {
        Self(root.into())
    }

    /// In bytes, swap included.
    pub fn memory(&self) -> Option<u64> {
        let kilobytes = |key| self.entry("proc/meminfo", key);
        Some((kilobytes("MemAvailable:")? + kilobytes("SwapFree:").unwrap_or(0)) << 10)
    }

    /// In bytes. The page cache can be reclaimed, so it does not count as used.
    pub fn memory_in_group(&self) -> Option<u64> {
        let left = |group: PathBuf| {
            let limit = |file| self.number(group.join(file), 0);
            let used = |key| self.entry(group.join("memory.stat"), key);
            let limit = limit("memory.max").or_else(|| limit("memory.limit_in_bytes"))?;
            Some(limit.saturating_sub(used("anon").or_else(|| used("total_rss")).unwrap_or(0)))
        };
        self.groups("memory").into_iter().filter_map(left).min()
    }

    /// How many more threads a `kernel.*` setting allows.
    pub fn threads_below(&self, setting: &str) -> Option<u64> {
        let load = self.text("proc/loadavg");
        let all = load.split_once('/')?.1.split_whitespace().next()?.parse().ok()?;
        Some(self.number(Path::new("proc/sys/kernel").join(setting), 0)?.saturating_sub(all))
    }

    pub fn threads_in_group(&self) -> Option<u64> {
        let left = |group: PathBuf| {
            let count = |file| self.number(group.join(file), 0);
            Some(count("pids.max")?.saturating_sub(count("pids.current")?))
        };
        self.groups("pids").into_iter().filter_map(left).min()
    }

    pub fn open_files(&self) -> Option<u64> {
        self.difference("proc/sys/fs/file-nr", 2)
    }

    /// The size of the ephemeral port range.
    pub fn ports(&self) -> Option<u64> {
        self.difference("proc/sys/net/ipv4/ip_local_port_range", 1)
    }

    /// The folders of this process's control group and of those above it, in both versions.
    fn groups(&self, controller: &str) -> Vec<PathBuf> {
        let mut folders = Vec::new();
        for line in self.text("proc/self/cgroup").lines() {
            if let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..]
                && ["", controller].contains(&controllers)
            {
                let root = Path::new("sys/fs/cgroup").join(controllers);
                let groups = Path::new(path.trim_start_matches('/')).ancestors();
                folders.extend(groups.map(|group| root.join(group)));
            }
        }
        folders
    }

    /// The number at `index` minus the first.
    fn difference(&self, file: &str, index: usize) -> Option<u64> {
        Some(self.number(file, index)?.saturating_sub(self.number(file, 0)?))
    }

    fn number(&self, file: impl AsRef<Path>, index: usize) -> Option<u64> {
        self.text(file).split_whitespace().nth(index)?.parse().ok()
    }

    /// The number that follows `key`.
    fn entry(&self, file: impl AsRef<Path>, key: &str) -> Option<u64> {
        self.text(file).split_whitespace().skip_while(|word| *word != key).nth(1)?.parse().ok()
    }

    fn text(&self, file: impl AsRef<Path>) -> String {
        std::fs::read_to_string(self.0.join(file)).unwrap_or_default()
    }
}
