//! Tables with a row for each measurement of a link.

use super::columns::{
    CHANNEL, Deliveries, FROM, SCHEMA, Strengths, TO, channel, decibels, strengths,
};
use super::{Link, LinkTable, LinkTableBuilder, k7, simultaneous};
use crate::Result;
use crate::error::counted;
use crate::table::Table;
use crate::table::header::find;
use crate::table::number::is_missing;
use crate::trace::clock::{Clock, TIME, since};
use crate::trace::skipped::take_valid_rows;

pub(super) fn read(mut table: Table, has_k7_preamble: bool) -> Result<LinkTable> {
    match (table.has_header(), table.width) {
        (true, _) => {}
        (false, 3) if holds_gains(&table) => table.assume(&["from", "to", "gain"]),
        (false, ..=3) => table.assume(&["from", "to", "delivery"]),
        (false, _) => return Err(table.needs_header(&SCHEMA)),
    }
    let is_k7 = has_k7_preamble || k7::has_its_columns(&table);
    if let Some(count) = find(&table.headings, &["txcount"]).filter(|_| is_k7) {
        // The format's own description leaves it off the rows.
        table.least_width -= usize::from(count + 1 == table.width);
        table.mark_read(count);
    }
    let table = &table;
    let (from, to) = (table.required(FROM)?, table.required(TO)?);
    let (deliveries, strengths) = (Deliveries::of(table)?, strengths(table)?);
    // With one value for a link, it does not matter when or on which channel that was measured.
    let [has_time, has_channel] =
        [TIME, CHANNEL].map(|names| find(&table.headings, names).is_some());
    let varies = is_k7 || ((has_time || has_channel) && table.has_duplicates([from, to]));
    let clock = (varies && has_time).then(|| Clock::new(table)).transpose()?;
    let channels = if varies { table.column(CHANNEL)? } else { None };

    let (mut builder, mut bad_strengths) = (LinkTableBuilder::default(), (0, None));
    let mut skipped = take_valid_rows(table, |row| {
        let (from, to) = (table.id(row, from)?, table.id(row, to)?);
        let at_s = clock.as_ref().map_or(Ok(0.0), |clock| clock.seconds(row))?;
        let channel = channels.map_or(Ok(None), |column| channel(table, row, column))?;
        let delivery = deliveries.as_ref().map(|column| column.read(row)).transpose()?;
        let is_given = |(at, _): &Strengths| delivery.is_none() || !is_missing(&row.cells[*at]);
        let read = |(column, kind): Strengths| decibels(table, row, column).map(kind);
        let strength = match strengths.filter(is_given).map(read).transpose() {
            Err(error) if delivery.is_some() => {
                bad_strengths.0 += 1;
                bad_strengths.1.get_or_insert(error.at_line(row.line));
                None
            }
            strength => strength?,
        };
        let (from, to) = (builder.index_of(&from), builder.index_of(&to));
        builder.rows.push((Link { from, to, at_s, channel, delivery, strength }, row.line));
        Ok(())
    })?;
    if let (count, Some(error)) = bad_strengths {
        let (count, example) = (counted(count, "row"), error.summary());
        skipped.remarks.push(format!("left out the signal strength of {count} ({example})"));
    }
    builder.check_node_count()?;
    match clock {
        Some(_) => skipped.remarks.extend(simultaneous::average(&mut builder.rows)),
        None => builder.deduplicate(&mut skipped)?,
    }
    let earliest = builder.rows[0].0.at_s;
    builder.rows.iter_mut().for_each(|(link, _)| link.at_s = since(earliest, link.at_s));
    let format = table.has_header().then_some("link table");
    let mut links = LinkTable { format, ..builder.into_table(skipped) };
    if is_k7 {
        k7::complete(&mut links);
    }
    Ok(links)
}

/// TOSSIM's tutorial gives gains without the keyword. No probability is negative.
fn holds_gains(table: &Table) -> bool {
    let values = table.sample().filter_map(|row| table.decimals.parse(&row.cells[2]).ok());
    let (gains, others): (Vec<f64>, _) = values.partition(|&value| value < -1.0);
    gains.len() > others.len()
}
