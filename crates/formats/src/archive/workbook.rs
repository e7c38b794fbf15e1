//! The parts of an xlsx workbook (ECMA-376).
//!
//! The `calamine` crate does not tell which cells are percentages, so 90% under a header that says
//! `(%)` would be read as 0.9%.

use std::collections::BTreeMap;

use super::cell::Style;
use super::sheet::{Shared, Sheet};
use super::{Zip, damaged};
use crate::FileError;
use crate::error::quoted;
use crate::xml::{
    Element, parent, {self},
};

const RELATIONS_PART: &str = "_rels/workbook.xml.rels";

/// Where among the members of a zip archive a workbook is, if there is one. It is usually `xl/`.
pub(super) fn folder(names: &[String]) -> Option<String> {
    names.iter().find_map(|name| name.strip_suffix(RELATIONS_PART)).map(str::to_owned)
}

/// The name and the CSV of each sheet that holds something, the hidden ones last.
pub(super) fn sheets(zip: &mut Zip, folder: &str) -> Result<Vec<(String, String)>, FileError> {
    // The text gets an allowance of its own, as any number of cells may repeat one long string.
    let mut allowance = zip.allowance.clone();
    let mut parts = Parts { places: zip.names.iter().cloned().zip(0..).collect(), zip };
    let (mut shared, mut listed) = (Shared::default(), Vec::new());
    parts.walk(&format!("{folder}workbook.xml"), |element, _| {
        match element.name() {
            "workbookPr" => {
                let flag = element.attribute("date1904")?;
                shared.counts_from_1904 |= matches!(flag.as_deref(), Some("1" | "true"));
            }
            "sheet" => {
                let is_hidden = element.attribute("state")?.is_some_and(|state| state != "visible");
                let (name, id) = (element.required("name")?, element.required("id")?);
                listed.push((is_hidden, name.into_owned(), id.into_owned()));
            }
            _ => {}
        }
        Ok(())
    })?;
    listed.sort_by_key(|&(is_hidden, ..)| is_hidden);

    let (mut worksheets, mut strings, mut styles) = (BTreeMap::new(), None, None);
    parts.walk(&format!("{folder}{RELATIONS_PART}"), |element, _| {
        if element.name() == "Relationship" {
            let target = element.required("Target")?.to_lowercase();
            let part = target.strip_prefix('/').map_or(format!("{folder}{target}"), str::to_owned);
            match element.required("Type")?.rsplit('/').next() {
                Some("worksheet") => {
                    _ = worksheets.insert(element.required("Id")?.into_owned(), part)
                }
                Some("sharedStrings") => strings = Some(part),
                Some("styles") => styles = Some(part),
                _ => {}
            }
        }
        Ok(())
    })?;
    if let Some(part) = strings.filter(|part| parts.places.contains_key(part)) {
        shared.strings = parts.strings(&part)?;
    }
    if let Some(part) = styles.filter(|part| parts.places.contains_key(part)) {
        shared.styles = parts.styles(&part)?;
    }

    let mut sheets = Vec::new();
    for (_, name, id) in listed {
        // A chart has a tab, but no cells.
        let Some(part) = worksheets.remove(&id) else { continue };
        let mut sheet = Sheet::new(&shared, &mut allowance);
        let text = parts.text(&part)?;
        let read = xml::walk(&text, |element, around| sheet.take(element, around));
        read.map_err(|error| error.without_line().about(&format!("sheet {}", quoted(&name))))?;
        drop(text);
        sheets.extend(sheet.into_csv()?.map(|csv| (name, csv)));
    }
    if sheets.is_empty() {
        return Err(FileError::new(
            "is a spreadsheet with nothing in its cells",
            "fill in a table",
        ));
    }
    Ok(sheets)
}

struct Parts<'a, 'z> {
    zip: &'a mut Zip<'z>,
    places: BTreeMap<String, usize>,
}

impl Parts<'_, '_> {
    fn text(&mut self, part: &str) -> Result<String, FileError> {
        let fault = |what: &str| damaged("spreadsheet", format!("{} {what}", quoted(part)));
        let place = *self.places.get(part).ok_or_else(|| fault("is missing"))?;
        String::from_utf8(self.zip.member(place)?).map_err(|_| fault("is not UTF-8"))
    }

    fn walk(
        &mut self,
        part: &str,
        take: impl FnMut(&Element, &[Element]) -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        xml::walk(&self.text(part)?, take)
            .map_err(|error| error.without_line().about(&quoted(part)))
    }

    fn strings(&mut self, part: &str) -> Result<Vec<String>, FileError> {
        let (mut strings, mut runs) = (Vec::new(), String::new());
        self.walk(part, |element, around| {
            match element.name() {
                // `rPh` spells out how Japanese text is pronounced.
                "t" if parent(around) != "rPh" => runs.push_str(&element.text),
                "si" => strings.push(std::mem::take(&mut runs)),
                _ => {}
            }
            Ok(())
        })?;
        Ok(strings)
    }

    fn styles(&mut self, part: &str) -> Result<Vec<Style>, FileError> {
        let (mut styles, mut custom) = (Vec::new(), BTreeMap::new());
        self.walk(part, |element, around| {
            let id =
                || Ok(element.attribute("numFmtId")?.and_then(|id| id.parse().ok()).unwrap_or(0));
            match (parent(around), element.name()) {
                ("numFmts", "numFmt") => {
                    custom.insert(id()?, Style::of_code(&element.required("formatCode")?));
                }
                ("cellXfs", "xf") => {
                    let id = id()?;
                    styles.push(custom.get(&id).copied().unwrap_or(Style::built_in(id)));
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(styles)
    }
}
