use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

use super::refuse_if;

/// Every node keeps a table of the blocks.
const MAX_BLOCKS: u32 = 65_536;

/// The scenario's `[dissemination]` table. See docs/traffic.md#dissemination.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DisseminationSettings {
    /// The size of the object that every node must get, up to 16 MiB.
    pub bytes: u32,
    /// The size of the blocks in which it is requested and written to flash.
    pub block_bytes: u32,
}

impl Default for DisseminationSettings {
    fn default() -> Self {
        // The largest block of CoAP (RFC 7959).
        Self { bytes: 100_000, block_bytes: 1024 }
    }
}

impl DisseminationSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("bytes", self.bytes, 1..=1 << 24)?;
        Invalid::unless_within("block_bytes", self.block_bytes, 16..=4096)?;
        let problem = format!("makes over {MAX_BLOCKS} blocks of `dissemination.bytes`; raise it");
        refuse_if(self.bytes.div_ceil(self.block_bytes) > MAX_BLOCKS, "block_bytes", &problem)
    }
}
