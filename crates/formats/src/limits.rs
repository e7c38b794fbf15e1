//! The sizes beyond which input is refused.

const MIB: u64 = 1 << 20;

/// Nodes in a layout, and sensors in a reading trace.
pub const MAX_NODES: usize = 100_000;
/// Bytes in a scenario file.
pub const MAX_SCENARIO_BYTES: u64 = 4 * MIB;
/// Bytes in a layout.
pub const MAX_LAYOUT_BYTES: u64 = 64 * MIB;
/// Bytes in a link table or a trace.
pub const MAX_TABLE_BYTES: u64 = 256 * MIB;
/// Bytes that any archive may unpack to, however small it is.
pub const ALWAYS_UNPACKED_BYTES: u64 = 16 * MIB;
/// How many times its own size an archive may unpack to, beyond [`ALWAYS_UNPACKED_BYTES`].
pub const MAX_PACKING_RATIO: u64 = 250;
/// Archives inside one another.
pub const MAX_ARCHIVE_DEPTH: usize = 3;
/// Columns in a table, and attributes in a reading trace.
pub const MAX_COLUMNS: usize = 256;
/// Bytes in one line of a table.
pub const MAX_LINE_BYTES: usize = 65_536;
/// Bytes in a node's id, or in the name of an item or an attribute.
pub const MAX_ID_BYTES: usize = 1024;
/// Metres from the origin along any axis.
pub const MAX_COORDINATE_M: f64 = 1e9;
/// Levels of XML elements, JSON values or folders inside one another.
pub const MAX_NESTING: usize = 64;
/// Bytes in one item.
pub const MAX_ITEM_BYTES: u64 = 64 * MIB;
/// Bytes in all files of an item folder.
pub const MAX_FOLDER_BYTES: u64 = 512 * MIB;
/// Files and subfolders in an item folder.
pub const MAX_FOLDER_ENTRIES: usize = 100_000;
