use std::fs::{self, File};
use std::io::{Write, pipe};
use std::os::fd::AsRawFd;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;
use std::thread;

use motecache_formats::limits::{MAX_FOLDER_BYTES, MAX_ITEM_BYTES, MAX_LAYOUT_BYTES};
use motecache_formats::{FileError, parse_links, read_folder, read_layout, read_pipe, read_text};

use crate::{assert_mentions, assert_refused, parse, utf16};

fn sparse_file(path: &Path, bytes: u64) {
    File::create(path).unwrap().set_len(bytes).unwrap();
}

pub fn text_of_file(bytes: &[u8]) -> Result<String, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    read_text(file.path())
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let text = "name = \"Süd €\"\nseed = 1\n";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        b"name = \"S\xfcd \x80\"\r\nseed = 1\r\n\x1a".to_vec(),
        text.replace('\n', "\r").into_bytes(),
        text.replace('\n', "\r\r\n").into_bytes(),
    ] {
        assert_eq!(text_of_file(&bytes).as_deref(), Ok(text), "{bytes:?}");
    }
}

#[test]
fn western_names_survive_windows_1252_and_the_guess_is_named() {
    let names = "Süd é Ærø Åre Straße Peña São Forêt Château Œuvre nº1 20°C µ1 ÖL Þór Città ½ £5";
    for name in names.split(' ').chain([names]) {
        let text = format!("id,x,y\n{name},1,2\n");
        let read = parse(&encoding_rs::WINDOWS_1252.encode(&text).0).unwrap();
        assert_eq!(read.nodes[0].id, name);
        assert_mentions(&read.notice.unwrap(), &["not UTF-8", "windows-1252"]);
    }
    let links = parse_links(b"from,to,pdr\nS\xfcd,S\xf6d,1\n").unwrap();
    assert_eq!(links.ids, ["Süd", "Söd"]);
    assert_mentions(&links.skipped.remarks.concat(), &["\"Süd\"", "windows-1252"]);
}

#[test]
fn what_is_not_text_is_refused() {
    assert_refused(parse(b"PK\x03\x04sheet"), &["damaged", "spreadsheet"]);
    assert_refused(parse(&(0..=255).collect::<Vec<u8>>()), &["binary", "UTF-8", "xlsx"]);
    assert_refused(parse(&[0; 64]), &["no rows"]);
    assert_refused(parse(&utf16("id,x,y\na,1,2\n", u16::to_le_bytes)), &["binary"]);
    assert_refused(parse(b"\xff\xfea\0\n\0b"), &["line 2: ", "UTF-16LE"]);
    let late = ["é\n".as_bytes(), &[b'#'; 70_000], b"\n\xe9"].concat();
    assert_refused(parse(&late), &["line 3: ", "UTF-8"]);
}

#[test]
fn a_scenario_file_is_not_repaired_like_a_table() {
    let text = "\"1 2 3\"\n\"4 5 6\"\n";
    assert_eq!(text_of_file(text.as_bytes()).as_deref(), Ok(text));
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
