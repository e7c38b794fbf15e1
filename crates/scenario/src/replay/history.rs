//! The versions that a trace gives its items: when each begins, and how large it is.

use std::collections::HashMap;
use std::sync::Arc;

use motecache_formats::limits::MAX_ITEM_BYTES;
use motecache_formats::{Operation, TracedRequest, counted};
use motecache_mote::{ItemId, Span, Time};
use serde::{Deserialize, Serialize};

use crate::Scenario;

/// So many reads should have some item in common.
const MANY_READS: usize = 20;

/// What a trace says of its items. It is empty for one without sizes, writes and deletes.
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

/// Gathers a [`History`] from rows that come by rising time.
#[derive(Default)]
pub(super) struct Builder {
    drafts: Vec<Draft>,
    /// Where in `drafts` each item's latest version is.
    latest: HashMap<ItemId, usize>,
    writes: usize,
    deletes: usize,
}

struct Draft {
    item: ItemId,
    from: Time,
    /// The largest that its rows give; 0 if none gives one.
    bytes: u64,
    varies: bool,
    reads: usize,
}

impl Builder {
    pub fn add(&mut self, at: Time, item: ItemId, row: &TracedRequest) {
        let drafts = &mut self.drafts;
        let mut begin = |from| {
            drafts.push(Draft { item, from, bytes: 0, varies: false, reads: 0 });
            drafts.len() - 1
        };
        let latest = self.latest.entry(item).or_insert_with(|| begin(Time::ZERO));
        if row.operation != Operation::Read {
            *latest = begin(at);
        }
        let draft = &mut drafts[*latest];
        match row.operation {
            Operation::Read => draft.reads += 1,
            Operation::Write => self.writes += 1,
            Operation::Delete => self.deletes += 1,
        }
        draft.varies |= draft.bytes > 0 && row.bytes > 0 && row.bytes != draft.bytes;
        draft.bytes = draft.bytes.max(row.bytes);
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
        self.drafts.sort_by_key(|draft| draft.item);
        self.warn_of_nothing_to_cache(remarks);
        let has_sizes = has_sizes && self.drafts.iter().any(|draft| draft.bytes > 0);
        if has_sizes {
            self.fill_in_sizes(remarks);
            self.scale_sizes(scenario, remarks);
            self.warn_of_large_items(scenario, remarks);
        } else if scenario.workload.trace_size_factor.is_some() {
            remarks.push("it gives no sizes, so `workload.trace_size_factor` has no effect".into());
        }
        let version = |&Draft { item, from, bytes, .. }: &Draft| Version {
            item,
            from,
            bytes: if has_sizes { bytes as u32 } else { 0 },
        };
        let kept = self.drafts.iter().filter(|_| has_sizes || has_changes);
        History { versions: kept.map(version).collect(), has_changes }
    }

    fn items_where(&self, holds: impl Fn(&Draft) -> bool) -> usize {
        let items = self.drafts.chunk_by(|a, b| a.item == b.item);
        items.filter(|versions| versions.iter().any(&holds)).count()
    }

    /// A wrong column for the item, or too short a piece of a trace, shows so.
    fn warn_of_nothing_to_cache(&self, remarks: &mut Vec<String>) {
        let reads: usize = self.drafts.iter().map(|draft| draft.reads).sum();
        if reads == 0 {
            remarks.push("no read falls within `workload.duration_s`; raise it".to_owned());
        } else if reads >= MANY_READS && reads == self.items_where(|draft| draft.reads > 0) {
            remarks.push(format!("no item comes twice in {reads} reads, so no cache can help"));
        }
    }

    /// Published traces give a size of 0 where the traced cache had no copy.
    fn fill_in_sizes(&mut self, remarks: &mut Vec<String>) {
        let varying = self.items_where(|draft| draft.varies);
        if varying > 0 {
            let items = counted(varying, "item");
            remarks
                .push(format!("for {items} the size varies with no write, and the largest holds"));
        }
        let mut known: Vec<u64> = self.drafts.iter().map(|draft| draft.bytes).collect();
        known.retain(|&bytes| bytes > 0);
        let middle = known.len() / 2;
        let (median, mut sizeless) = (*known.select_nth_unstable(middle).1, 0);
        for versions in self.drafts.chunk_by_mut(|a, b| a.item == b.item) {
            let first = versions.iter().map(|draft| draft.bytes).find(|&bytes| bytes > 0);
            sizeless += usize::from(first.is_none());
            let mut last = first.unwrap_or(median);
            for draft in versions {
                last = if draft.bytes > 0 { draft.bytes } else { last };
                draft.bytes = last;
            }
        }
        if sizeless > 0 {
            let items = counted(sizeless, "item");
            remarks
                .push(format!("for {items} it has no size, so the median of {median} bytes holds"));
        }
    }

    fn scale_sizes(&mut self, scenario: &Scenario, remarks: &mut Vec<String>) {
        let factor = scenario.workload.trace_size_factor.unwrap_or(1.0);
        for draft in &mut self.drafts {
            draft.bytes = ((draft.bytes as f64 * factor).round() as u64).max(1);
        }
        let too_large = self.items_where(|draft| draft.bytes > MAX_ITEM_BYTES);
        if too_large > 0 {
            remarks.push(format!(
                "cut {} to the limit of {} MiB; `workload.trace_size_factor` shrinks all alike",
                counted(too_large, "item"),
                MAX_ITEM_BYTES >> 20,
            ));
        }
        self.drafts.iter_mut().for_each(|draft| draft.bytes = draft.bytes.min(MAX_ITEM_BYTES));
    }

    /// Sizes from a data center may be far beyond what a sensor can fetch or keep.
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
        let reads = |limit| self.drafts.iter().filter(move |draft| draft.bytes > limit);
        let reads = |limit| reads(limit).map(|draft| draft.reads).sum::<usize>();
        for (limit, fate, key) in limits.into_iter().filter(|(limit, ..)| reads(*limit) > 0) {
            remarks.push(format!(
                "items over {limit} bytes {fate}, and are asked for in {} of its {}; raise \
                 `{key}`, or set `workload.trace_size_factor` below 1",
                reads(limit),
                counted(reads(0), "read"),
            ));
        }
    }
}
