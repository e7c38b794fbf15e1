use std::fs::{
    File, {self},
};
use std::io::{Write, pipe};
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;
use std::thread;

use motecache_formats::limits::{MAX_FOLDER_BYTES, MAX_ITEM_BYTES, MAX_LAYOUT_BYTES};
use motecache_formats::{decode_text, read_folder, read_layout, read_pipe, read_text};

use crate::{assert_mentions, assert_refused, parse, utf16};

fn sparse_file(path: &Path, bytes: u64) {
    File::create(path).unwrap().set_len(bytes).unwrap();
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let text = "name = \"Süd €\"\nseed = 1\n";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        b"name = \"S\xfcd \x80\"\r\nseed = 1\r\n\x1a".to_vec(),
        text.replace('\n', "\r").into_bytes(),
        text.replace('\n', "\r\r\n").into_bytes(),
    ] {
        assert_eq!(decode_text(&bytes).as_deref(), Ok(text), "{bytes:?}");
    }
}

#[test]
fn a_declared_code_page_is_used_and_a_guessed_one_is_named() {
    let declared = decode_text(b"<?xml version='1.0' encoding='windows-1251'?>\xc6").unwrap();
    assert!(declared.ends_with('Ж'));
    let guessed = parse(b"id,x,y\nS\xfcd,1,2\n").unwrap();
    assert_mentions(&guessed.notice.unwrap(), &["\"Süd\"", "Windows-1252"]);
}

#[test]
fn what_is_not_text_is_refused() {
    assert_refused(decode_text(b"PK\x03\x04sheet"), &["damaged", "spreadsheet"]);
    assert_refused(decode_text(&(0..=255).collect::<Vec<u8>>()), &["binary"]);
    assert_refused(decode_text(&[0; 64]), &["binary"]);
    assert_refused(decode_text(b"\xff\xfea\0\n\0b"), &["line 2: ", "UTF-16LE"]);
}

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.json");
    assert_refused(read_text(&path), &["site.json: no such file"]);
    assert_refused(read_text(folder.path()), &["is a folder"]);
    assert_refused(read_text(Path::new("/dev/null")), &["is a device"]);
    fs::write(&path, "id,x,y\na,1,b\n").unwrap();
    assert_refused(read_layout(&path, None), &["site.json: line 2: "]);
    sparse_file(&path, MAX_LAYOUT_BYTES + 1);
    assert_refused(read_layout(&path, None), &["site.json: ", "limit of 64 MiB"]);
}

#[test]
fn a_pipe_gives_the_same_bytes_each_time() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fifo");
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    thread::scope(|scope| {
        scope.spawn(|| fs::write(&path, "id,x,y\na,1,2\n").unwrap());
        assert_eq!(read_layout(&path, None).unwrap().nodes[0].id, "a");
    });
    assert_eq!(read_text(&folder.path().join("./fifo")).unwrap(), "id,x,y\na,1,2\n");
    assert_eq!(read_pipe(&path).unwrap().unwrap().len(), 13);
    assert_eq!(read_pipe(folder.path()), Ok(None));
}

#[test]
fn a_pipe_is_refused_at_the_limit_without_waiting_for_its_end() {
    let (reader, mut writer) = pipe().unwrap();
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    thread::scope(|scope| {
        scope.spawn(|| writer.write_all(&vec![0; MAX_LAYOUT_BYTES as usize + 1]).unwrap());
        assert_refused(read_layout(Path::new(&path), None), &["pipe", "limit of 64 MiB"]);
    });
}

#[test]
fn a_folder_gives_its_files_by_name_without_following_loops() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    fs::create_dir(root.join("maps")).unwrap();
    for name in ["z.bin", "maps/a.png", ".hidden"] {
        fs::write(root.join(name), name).unwrap();
    }
    for (target, link) in [("..", "maps/up"), ("z.bin", "alias"), ("gone", "broken"), ("me", "me")]
    {
        symlink(target, root.join(link)).unwrap();
    }
    let items = read_folder(root).unwrap();
    let read: Vec<_> =
        items.iter().map(|i| (&*i.name, str::from_utf8(&i.bytes).unwrap())).collect();
    assert_eq!(read, [("alias", "z.bin"), ("maps/a.png", "maps/a.png"), ("z.bin", "z.bin")]);
    assert_refused(read_folder(&root.join("z.bin")), &["not a folder"]);
}

#[test]
fn a_folder_beyond_the_limits_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    assert_refused(read_folder(root), &["no files"]);
    sparse_file(&root.join("0"), MAX_ITEM_BYTES + 1);
    assert_refused(read_folder(root), &["/0: ", "limit of 64 MiB"]);
    for index in 0..=MAX_FOLDER_BYTES / MAX_ITEM_BYTES {
        sparse_file(&root.join(index.to_string()), MAX_ITEM_BYTES);
    }
    assert_refused(read_folder(root), &["limit of 512 MiB"]);
}
