//! One HTML page that needs no other file, no script and no network.

use std::fs;
use std::path::{Path, PathBuf};

use motecache_results::{StoreError, write_atomically};

use super::table::Table;

const PAGE_FILE: &str = "report.html";
const PLOTS_FOLDER: &str = "plots";
const MAX_FILE_STEM: usize = 120;

pub(crate) struct Plot {
    /// The file name, without `.svg`. Unusual characters become hyphens.
    name: String,
    title: String,
    caption: String,
    /// Inserted into the page without escaping.
    svg: String,
}

impl Plot {
    pub fn new(name: &str, title: &str, caption: &str, svg: String) -> Self {
        Self { name: name.to_owned(), title: title.to_owned(), caption: caption.to_owned(), svg }
    }
}

/// A report under construction. All text that it is given is escaped.
pub(crate) struct Page {
    title: String,
    body: String,
    /// Each plot's file name and SVG.
    files: Vec<(String, String)>,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: escaped(title), body: String::new(), files: Vec::new() }
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &element("p", text);
    }

    pub fn tables(&mut self, tables: &[Table]) {
        let row = |tag, cells: &[String]| {
            format!("<tr>{}</tr>\n", cells.iter().map(|c| element(tag, c)).collect::<String>())
        };
        for Table { title, header, rows, notes } in tables {
            let (title, header) = (element("h2", title), row("th", header));
            let rows: String = rows.iter().map(|cells| row("td", cells)).collect();
            self.body += &format!(
                "{title}<div class=\"scrolls\"><table><thead>{header}</thead><tbody>\n{rows}</tbody></table></div>\n"
            );
            for note in notes {
                self.body += &format!("<p class=\"note\">{}</p>\n", escaped(note));
            }
        }
    }

    /// Adds plots, in two columns, under a heading and a paragraph.
    pub fn plots(&mut self, heading: &str, introduction: &str, plots: Vec<Plot>) {
        self.body += &(element("h2", heading) + &element("p", introduction));
        self.body += "<div class=\"plots\">\n";
        for Plot { name, title, caption, svg } in plots {
            let plain = |c: char| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' };
            let file = name.chars().map(plain).take(MAX_FILE_STEM).collect::<String>() + ".svg";
            let (title, caption) = (escaped(&title), escaped(&caption));
            self.body += &format!(
                "<figure><figcaption><b>{title}.</b> {caption}</figcaption>\n\
                 <div role=\"img\" aria-label=\"{title}\">{svg}</div>\
                 <p class=\"note\">{PLOTS_FOLDER}/{file}</p></figure>\n"
            );
            self.files.push((file, svg));
        }
        self.body += "</div>\n";
    }

    /// Adds text that is collapsed until the reader opens it.
    pub fn listing(&mut self, title: &str, text: &str) {
        let (title, text) = (element("summary", title), element("pre", text));
        self.body += &format!("<details>{title}{text}</details>\n");
    }

    /// Writes `report.html` and `plots/*.svg` into `directory`, and returns the path of the page.
    pub fn save(&self, directory: &Path) -> Result<PathBuf, StoreError> {
        let folder = directory.join(PLOTS_FOLDER);
        fs::create_dir_all(&folder)
            .map_err(|error| StoreError::new(&folder, format!("cannot be made: {error}")))?;
        for (file, svg) in &self.files {
            write_atomically(&folder.join(file), svg.as_bytes())?;
        }
        let (title, body, style) = (&self.title, &self.body, include_str!("page.css"));
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style></head>\n\
             <body><h1>{title}</h1>\n{body}</body></html>\n"
        );
        let path = directory.join(PAGE_FILE);
        write_atomically(&path, html.as_bytes()).map(|()| path)
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

fn escaped(text: &str) -> String {
    quick_xml::escape::escape(printable(text)).into_owned()
}

/// Replaces the characters that XML forbids even when they are escaped.
pub(crate) fn printable(text: &str) -> String {
    let is_forbidden = |c: char| {
        (c.is_control() && !matches!(c, '\n' | '\t')) || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    text.replace(is_forbidden, "\u{fffd}")
}
