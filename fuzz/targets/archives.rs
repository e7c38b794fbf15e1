//! gzip, zip and workbooks.
//!
//! Checksums would keep mutations away from a workbook's XML, so an input that starts as XML is
//! cut at its form feeds into the parts of one, and packed here.
#![no_main]

use std::io::{Cursor, Write};

use motecache_formats::{parse_layout, parse_readings};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const PARTS: [&str; 7] = [
    "_rels/.rels",
    "xl/workbook.xml",
    "xl/_rels/workbook.xml.rels",
    "xl/sharedStrings.xml",
    "xl/styles.xml",
    "xl/1.xml",
    "xl/2.xml",
];

fn workbook(parts: &[u8]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, part) in PARTS.iter().zip(parts.split(|&byte| byte == b'\x0c')) {
        writer.start_file(*name, stored).unwrap();
        writer.write_all(part).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let packed = if bytes.starts_with(b"<") { &workbook(bytes) } else { bytes };
    for error in [parse_layout(packed, None).err(), parse_readings(packed).err()].iter().flatten() {
        assert!(!error.to_string().contains(char::is_control));
    }
});
