//! One pass over an XML document. Entities that it declares are never expanded.

use std::borrow::Cow;
use std::iter::successors;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::quoted;
use crate::limits::{MAX_LINE_BYTES, MAX_NESTING};
use crate::text::line_at;
use crate::{FileError, Result};

const SAVE_AGAIN: &str = "repair the file, or save it again";

pub(crate) struct Element<'a> {
    tag: BytesStart<'a>,
    /// The start of the text directly inside. Only names and numbers are read, and a script may be long.
    text: String,
    pub parent: Option<Box<Element<'a>>>,
}

impl Element<'_> {
    /// The name without its namespace.
    pub fn name(&self) -> &str {
        self.tag.local_name().into_inner()
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn parent_name(&self) -> &str {
        self.parent.as_deref().map_or("", Self::name)
    }

    pub fn is_inside(&self, name: &str) -> bool {
        self.ancestors().any(|element| element.name() == name)
    }

    fn ancestors(&self) -> impl Iterator<Item = &Self> {
        successors(self.parent.as_deref(), |element| element.parent.as_deref())
    }

    /// The attribute that has this name in any namespace.
    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        for attribute in self.tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| invalid(&error))?;
            if attribute.key.local_name().into_inner() == name {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                return value.map(Some).map_err(|error| invalid(&error));
            }
        }
        Ok(None)
    }

    pub fn required(&self, name: &str) -> Result<Cow<'_, str>> {
        self.attribute(name)?.ok_or_else(|| {
            FileError::new(format!("{} has no attribute {name}", quoted(self.name())), SAVE_AGAIN)
        })
    }

    fn append(&mut self, text: &str) {
        let room = (MAX_LINE_BYTES + 1).saturating_sub(self.text.len());
        if text.len() <= room {
            self.text.push_str(text);
        } else {
            self.text.extend(text.chars().take(room));
        }
    }
}

fn invalid(error: &impl ToString) -> FileError {
    FileError::new(format!("invalid XML: {}", quoted(&error.to_string())), SAVE_AGAIN)
}

pub(crate) fn recognises(text: &str) -> bool {
    // A table's header may read `<id> <x> <y>`.
    let text = text.trim_start();
    ["<?", "<!", "<sim"].iter().any(|start| text.starts_with(start))
        || (text.starts_with('<') && (text.contains("</") || text.contains("/>")))
}

/// The name of the outermost element.
pub(crate) fn root(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(tag.local_name().into_inner().to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Calls `visit` at the end of each element.
pub(crate) fn walk(text: &str, mut visit: impl FnMut(&Element) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut open: Option<Box<Element>> = None;
    loop {
        let event = reader.read_event().map_err(|error| {
            invalid(&error).at_line(line_at(text, reader.error_position() as usize))
        })?;
        let here =
            |error: FileError| error.at_line(line_at(text, reader.buffer_position() as usize));
        match (event, &mut open) {
            (Event::Start(_), Some(parent)) if parent.ancestors().count() + 1 >= MAX_NESTING => {
                let cause = format!("elements are nested deeper than the limit of {MAX_NESTING}");
                return Err(here(FileError::new(cause, SAVE_AGAIN)));
            }
            (Event::Start(tag), _) => {
                open = Some(Box::new(Element { tag, text: String::new(), parent: open }));
            }
            (Event::End(_), Some(element)) => {
                visit(element).map_err(here)?;
                open = element.parent.take();
            }
            (Event::Text(text), Some(element)) => element.append(&text),
            (Event::CData(text), Some(element)) => element.append(&text),
            (Event::GeneralRef(name), Some(element)) => {
                match (name.resolve_char_ref(), resolve_xml_entity(&name)) {
                    (Ok(Some(c)), _) => element.append(c.encode_utf8(&mut [0; 4])),
                    (_, Some(text)) => element.append(text),
                    _ => element.append(&format!("&{};", &*name)),
                }
            }
            (Event::Eof, Some(element)) => {
                let cause = format!("the file ends inside {}", quoted(element.name()));
                return Err(here(FileError::new(cause, SAVE_AGAIN)));
            }
            (Event::Eof, None) => return Ok(()),
            _ => {}
        }
    }
}
