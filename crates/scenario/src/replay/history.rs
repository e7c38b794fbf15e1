//! The versions that a trace gives its items: when each begins, and how large it is.

use std::collections::HashMap;
use std::sync::Arc;

use motecache_formats::limits::MAX_ITEM_BYTES;
use motecache_formats::{Operation, TracedRequest, counted};
use motecache_mote::{ItemId, Span, Time};
use serde::{Deserialize, Serialize};

use crate::Scenario;

/// Among this many reads, some item should repeat.
const MANY_READS: usize = 20;

/// The items' versions. It is empty for a trace without sizes, writes and deletes.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct History {
    /// By item, then by time. An item's first version begins at zero.
    versions: Arc<[Version]>,
    has_changes: bool,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Version {
    item: ItemId,
    from: Time,
    /// 0 if the trace has no sizes.
    bytes: u32,
}

impl History {
    /// Whether the trace writes or deletes.
    pub fn has_changes(&self) -> bool {
        self.has_changes
    }

    pub fn has_sizes(&self) -> bool {
        self.versions.first().is_some_and(|version| version.bytes > 0)
    }

    /// How often `item` has been written or deleted by `now`.
    pub fn version(&self, item: ItemId, now: Time) -> u32 {
        self.of(item).partition_point(|version| version.from <= now).saturating_sub(1) as u32
    }

    /// The size of that version, or of the last that the trace has.
    pub fn size(&self, item: ItemId, version: u32) -> Option<u32> {
        let versions = self.of(item);
        let found = versions.get(version as usize).or(versions.last())?;
        Some(found.bytes).filter(|&bytes| bytes > 0)
    }

    /// Every write and delete, by item.
    pub fn changes(&self) -> impl Iterator<Item = (Time, ItemId)> {
        let changes = self.versions.windows(2).filter(|pair| pair[0].item == pair[1].item);
        changes.map(|pair| (pair[1].from, pair[1].item))
    }

    fn of(&self, item: ItemId) -> &[Version] {
        let rest = &self.versions[self.versions.partition_point(|version| version.item < item)..];
        &rest[..rest.partition_point(|version| version.item == item)]
    }
}

/// Builds a [`History`] from rows in time order.
#[derive(Default)]
pub(super) struct Builder {
    pending: Vec<PendingVersion>,
    /// Where in `pending` each item's latest version is.
    latest: HashMap<ItemId, usize>,
    writes: usize,
    deletes: usize,
}

struct PendingVersion {
    item: ItemId,
    from: Time,
    /// The largest that its rows give; 0 if none gives one.
    bytes: u64,
    varies: bool,
    reads: usize,
}

impl Builder {
    pub fn add(&mut self, at: Time, item: ItemId, row: &TracedRequest) {
        let pending = &mut self.pending;
        let mut begin = |from| {
            pending.push(PendingVersion { item, from, bytes: 0, varies: false, reads: 0 });
            pending.len() - 1
        };
        let latest = self.latest.entry(item).or_insert_with(|| begin(Time::ZERO));
        if row.operation != Operation::Read {
            *latest = begin(at);
        }
        let entry = &mut pending[*latest];
        match row.operation {
            Operation::Read => entry.reads += 1,
            Operation::Write => self.writes += 1,
            Operation::Delete => self.deletes += 1,
        }
        entry.varies |= entry.bytes > 0 && row.bytes > 0 && row.bytes != entry.bytes;
        entry.bytes = entry.bytes.max(row.bytes);
    }

    pub fn finish(
        mut self,
        scenario: &Scenario,
        has_sizes: bool,
        remarks: &mut Vec<String>,
    ) -> History {
        let has_changes = self.writes + self.deletes > 0;
        if has_changes {
            let (writes, deletes) =
                (counted(self.writes, "write"), counted(self.deletes, "delete"));
            let unused = match scenario.items.update_interval_s {
                Some(_) => ", and `items.update_interval_s` has no effect",
                None => "",
            };
            remarks.push(format!(
                "its {writes} and {deletes} renew items at their sources and send nothing{unused}"
            ));
        }
        self.pending.sort_by_key(|entry| entry.item);
        self.warn_of_nothing_to_cache(remarks);
        let has_sizes = has_sizes && self.pending.iter().any(|entry| entry.bytes > 0);
        if has_sizes {
            self.fill_in_sizes(remarks);
            self.scale_sizes(scenario, remarks);
            self.warn_of_large_items(scenario, remarks);
        } else if scenario.workload.trace_size_factor.is_some() {
            remarks.push("it gives no sizes, so `workload.trace_size_factor` has no effect".into());
        }
        let version = |&PendingVersion { item, from, bytes, .. }: &PendingVersion| Version {
            item,
            from,
            bytes: if has_sizes { bytes as u32 } else { 0 },
        };
        let kept = self.pending.iter().filter(|_| has_sizes || has_changes);
        History { versions: kept.map(version).collect(), has_changes }
    }

    fn items_where(&self, test: impl Fn(&PendingVersion) -> bool) -> usize {
        let items = self.pending.chunk_by(|a, b| a.item == b.item);
        items.filter(|versions| versions.iter().any(&test)).count()
    }

    /// This reveals a wrong item column, or too short a piece of a trace.
    fn warn_of_nothing_to_cache(&self, remarks: &mut Vec<String>) {
        let reads: usize = self.pending.iter().map(|entry| entry.reads).sum();
        if reads == 0 {
            remarks.push("no read falls within `workload.duration_s`; raise it".to_owned());
        } else if reads >= MANY_READS && reads == self.items_where(|entry| entry.reads > 0) {
            remarks.push(format!("no item comes twice in {reads} reads, so no cache can help"));
        }
    }

    /// Published traces give a size of 0 where the traced cache had no copy.
    fn fill_in_sizes(&mut self, remarks: &mut Vec<String>) {
        let varying = self.items_where(|entry| entry.varies);
        if varying > 0 {
            let items = counted(varying, "item");
            remarks.push(format!(
                "for {items} the size varies with no write, and the largest is used"
            ));
        }
        let mut known: Vec<u64> = self.pending.iter().map(|entry| entry.bytes).collect();
        known.retain(|&bytes| bytes > 0);
        let middle = known.len() / 2;
        let (median, mut sizeless) = (*known.select_nth_unstable(middle).1, 0);
        for versions in self.pending.chunk_by_mut(|a, b| a.item == b.item) {
            let first = versions.iter().map(|entry| entry.bytes).find(|&bytes| bytes > 0);
            sizeless += usize::from(first.is_none());
            let mut last = first.unwrap_or(median);
            for entry in versions {
                last = if entry.bytes > 0 { entry.bytes } else { last };
                entry.bytes = last;
            }
        }
        if sizeless > 0 {
            let items = counted(sizeless, "item");
            remarks.push(format!(
                "for {items} it has no size, so the median of {median} bytes is used"
            ));
        }
    }

    fn scale_sizes(&mut self, scenario: &Scenario, remarks: &mut Vec<String>) {
        let factor = scenario.workload.trace_size_factor.unwrap_or(1.0);
        for entry in &mut self.pending {
            entry.bytes = ((entry.bytes as f64 * factor).round() as u64).max(1);
        }
        let too_large = self.items_where(|entry| entry.bytes > MAX_ITEM_BYTES);
        if too_large > 0 {
            remarks.push(format!(
                "cut {} to the limit of {} MiB; `workload.trace_size_factor` shrinks all alike",
                counted(too_large, "item"),
                MAX_ITEM_BYTES >> 20,
            ));
        }
        self.pending.iter_mut().for_each(|entry| entry.bytes = entry.bytes.min(MAX_ITEM_BYTES));
    }

    /// Sizes from a data center may be far beyond what a sensor can fetch or cache.
    fn warn_of_large_items(&self, scenario: &Scenario, remarks: &mut Vec<String>) {
        let (radio, cache) = (scenario.radio.capabilities(), &scenario.cache);
        let per_frame = radio.per_frame + radio.per_byte * u64::from(radio.frame_bytes);
        let timeout = Span::from_secs_f64(scenario.workload.timeout_s);
        let frames_in_time = timeout.as_nanos().div_ceil(per_frame.as_nanos().max(1));
        let limits = [
            (cache.bytes.max(cache.sink_bytes.unwrap_or(0)), "fit in no cache", "cache.bytes"),
            (
                frames_in_time.saturating_mul(radio.frame_bytes.into()),
                "take too long for even one hop",
                "workload.timeout_s",
            ),
        ];
        let reads = |limit| self.pending.iter().filter(move |entry| entry.bytes > limit);
        let reads = |limit| reads(limit).map(|entry| entry.reads).sum::<usize>();
        for (limit, effect, key) in limits.into_iter().filter(|(limit, ..)| reads(*limit) > 0) {
            remarks.push(format!(
                "items over {limit} bytes {effect}, and are requested in {} of its {}; raise \
                 `{key}`, or set `workload.trace_size_factor` below 1",
                reads(limit),
                counted(reads(0), "read"),
            ));
        }
    }
}
