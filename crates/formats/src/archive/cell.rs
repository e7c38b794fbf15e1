//! A spreadsheet's numbers, which only their style tells from dates and percentages.

use time::{Date, Month, SignedDuration};

const DAY_MS: i64 = 86_400_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Style {
    #[default]
    Plain,
    Percentage,
    /// A date, a time of day or both, in days.
    Moment,
    /// A length of time in days, shown as `[h]:mm:ss`.
    Elapsed,
}

impl Style {
    pub fn built_in(id: u32) -> Self {
        match id {
            9 | 10 => Self::Percentage,
            14..=22 | 27..=36 | 45 | 47 | 50..=58 => Self::Moment,
            46 => Self::Elapsed,
            _ => Self::Plain,
        }
    }

    /// The style of a format such as `yyyy-mm-dd` or `0.0" m"`.
    pub fn of_code(code: &str) -> Self {
        let mut chars = code.chars().map(|c| c.to_ascii_lowercase());
        while let Some(c) = chars.next() {
            match c {
                '\\' | '_' | '*' => _ = chars.next(),
                '"' => _ = chars.find(|&c| c == '"'),
                '[' => {
                    let inside: String = chars.by_ref().take_while(|&c| c != ']').collect();
                    if ["h", "hh", "m", "mm", "s", "ss"].contains(&inside.as_str()) {
                        return Self::Elapsed;
                    }
                }
                '%' => return Self::Percentage,
                'y' | 'm' | 'd' | 'h' | 's' => return Self::Moment,
                _ => {}
            }
        }
        Self::Plain
    }

    /// `number` as the readers of tables take it: times to the millisecond, and lengths of time in
    /// seconds.
    pub fn spell(self, number: f64, counts_from_1904: bool) -> String {
        let milliseconds = (number * DAY_MS as f64).round();
        match self {
            Self::Plain => number.to_string(),
            Self::Percentage => format!("{}%", (number * 1e14).round() / 1e12),
            Self::Elapsed => (milliseconds / 1e3).to_string(),
            Self::Moment => {
                moment(milliseconds as i64, counts_from_1904).unwrap_or_else(|| number.to_string())
            }
        }
    }
}

fn moment(milliseconds: i64, counts_from_1904: bool) -> Option<String> {
    let (days, ms) = (u32::try_from(milliseconds.div_euclid(DAY_MS)).ok()?, milliseconds % DAY_MS);
    let mut time = format!("{:02}:{:02}:{:02}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
    if ms % 1000 != 0 {
        time += &format!(".{:03}", ms % 1000);
    }
    // Counting from the 30th makes up for 29 February 1900, which spreadsheets believe in.
    let (year, month, day) =
        if counts_from_1904 { (1904, Month::January, 1) } else { (1899, Month::December, 30) };
    let origin = Date::from_calendar_date(year, month, day).ok()?;
    let date = origin.checked_add(SignedDuration::days(days.into()))?;
    let date = format!("{:04}-{:02}-{:02}", date.year(), u8::from(date.month()), date.day());
    Some(match (days, ms) {
        (0, _) => time,
        (_, 0) => date,
        _ => format!("{date} {time}"),
    })
}
