//! Dates and times of day, in the spellings of loggers and spreadsheets.
//!
//! This finds the fields in a spelling that nobody has declared. The `time` crate checks them and
//! does the arithmetic.

use std::str::FromStr;

use time::{Date, Month, SignedDuration, Time, UtcOffset};

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Which of the two leading numbers in `03/04/2004` is the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A date, a time of day, or both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Timestamp {
    pub day: Option<Date>,
    /// From midnight, less the zone's offset.
    time: SignedDuration,
}

impl Timestamp {
    pub fn parse(text: &str, order: DateOrder) -> Option<Self> {
        let Some(colon) = text.find(':') else {
            return Some(Self { day: Some(day(text, order)?), time: SignedDuration::ZERO });
        };
        let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let time = time_of_day(&text[date.len()..])?;
        let day = match date.trim_end_matches(['T', ' ', ',', '_']) {
            "" => None,
            date => Some(day(date, order)?),
        };
        Some(Self { day, time })
    }

    pub fn seconds_since(self, origin: Self) -> f64 {
        let days = self.day.unwrap_or(Date::MIN) - origin.day.unwrap_or(Date::MIN);
        // One division rounds once, so the result is the number that the text spells.
        (days + self.time - origin.time).whole_nanoseconds() as f64 / 1e9
    }
}

fn digits<T: FromStr>(text: &str) -> Option<T> {
    (text.len() <= 9 && text.bytes().all(|b| b.is_ascii_digit())).then(|| text.parse().ok())?
}

fn named_month(text: &str) -> Option<u8> {
    let start = text.get(..3)?;
    (1..).zip(MONTHS).find(|(_, name)| start.eq_ignore_ascii_case(name)).map(|(month, _)| month)
}

fn day(text: &str, order: DateOrder) -> Option<Date> {
    let mut parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
    let (a, b, c, None) = (parts.next()?, parts.next()?, parts.next()?, parts.next()) else {
        return None;
    };
    let (year, month, day) = match (named_month(a), named_month(b)) {
        (Some(month), _) => (c, month, b),
        (_, month) if a.len() == 4 => (a, month.or_else(|| digits(b))?, c),
        (_, Some(month)) => (c, month, a),
        // 24-03-04 may start with the year as well.
        _ if c.len() == 2 && text.contains('-') => return None,
        // Nobody writes the month first between dots.
        _ if order == DateOrder::DayFirst || text.contains('.') => (c, digits(b)?, a),
        _ => (c, digits(a)?, b),
    };
    let year = match (year.len(), digits::<i32>(year)?) {
        (4, year) => year,
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::from_calendar_date(year, Month::try_from(month).ok()?, digits(day)?).ok()
}

/// Reads `14:05`, `2:05:09.25 PM` or `14:05:09+01:00`.
fn time_of_day(text: &str) -> Option<SignedDuration> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (clock, suffix) = (&text[..end], text[end..].trim().to_ascii_lowercase());
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let mut parts = clock.split(':');
    let (hour, minute): (u8, u8) = (digits(parts.next()?)?, digits(parts.next()?)?);
    // `12:30.5` is minutes and seconds to a spreadsheet, so a fraction needs all three parts.
    let second: u8 = parts.next().map_or(fraction.is_empty().then_some(0), digits)?;
    let (hour, zone) = match suffix.split_at_checked(2) {
        Some(("am", zone)) if hour <= 12 => (hour % 12, zone),
        Some(("pm", zone)) if hour <= 12 => (hour % 12 + 12, zone),
        _ => (hour, suffix.as_str()),
    };
    if parts.next().is_some() {
        return None;
    }
    let fraction = &fraction[..fraction.len().min(9)];
    let nanoseconds = match fraction {
        "" => 0,
        _ => digits::<u32>(fraction)? * 10_u32.pow(9 - fraction.len() as u32),
    };
    // `Time` has no leap second, so one counts as the first second of the next minute.
    let leap = u8::from(second == 60);
    let time = Time::from_hms_nano(hour, minute, second - leap, nanoseconds).ok()?;
    let shift_s = i32::from(leap) - zone_offset(zone.trim())?.whole_seconds();
    Some(time - Time::MIDNIGHT + SignedDuration::seconds(shift_s.into()))
}

fn zone_offset(zone: &str) -> Option<UtcOffset> {
    let zone = ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    if zone.is_empty() {
        return Some(UtcOffset::UTC);
    }
    let offset = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let (hours, minutes) = match (offset.len(), digits::<u16>(&offset)?) {
        (1 | 2, hours) => (hours, 0),
        (3 | 4, both) => (both / 100, both % 100),
        _ => return None,
    };
    let offset = UtcOffset::from_hms(hours as i8, minutes as i8, 0).ok().filter(|_| hours <= 14)?;
    Some(if zone.starts_with('-') { -offset } else { offset })
}
