//! The one rule by which every claim is judged.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::interval::Interval;
use crate::statistics::TIE_MARGIN;

/// An effect counts as the paper's if it is within this share of the paper's number.
const RELATIVE_TOLERANCE: f64 = 0.25;
/// An effect of no more than this many percent counts as none.
const NEGLIGIBLE: f64 = 100.0 * TIE_MARGIN;
/// Two figures count as equal if they are within this many percent, or points, of each other.
const EQUAL_WITHIN: f64 = 5.0;

/// The rule, for the foot of a table.
pub(super) const RULE: &str = "A verdict is given only if the whole interval agrees on it, so more seeds \
    can only settle what was inconclusive. An effect holds within a quarter of the paper's number, is \
    direction-only at any other size above 1%, and otherwise fails. An equality holds within 5 percent or points. \
    A claim gets the worst verdict of its parts.";

/// From worst to best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum ClaimVerdict {
    Fails,
    Inconclusive,
    DirectionOnly,
    Holds,
}

/// Its name in `claims.json`.
impl fmt::Display for ClaimVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl ClaimVerdict {
    /// Whether it supports the paper at least in direction.
    pub fn is_favourable(self) -> bool {
        self >= Self::DirectionOnly
    }
}

/// The verdicts that more seeds could still give.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct VerdictRange {
    pub worst: ClaimVerdict,
    pub best: ClaimVerdict,
}

impl VerdictRange {
    pub fn verdict(self) -> ClaimVerdict {
        if self.worst == self.best { self.worst } else { ClaimVerdict::Inconclusive }
    }

    /// Of a claim with both parts.
    pub fn and(self, other: Self) -> Self {
        Self { worst: self.worst.min(other.worst), best: self.best.min(other.best) }
    }
}

/// What a paper says of a figure, in percent.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Stated {
    /// It is above zero.
    More,
    /// It is below zero.
    Less,
    /// It is about this far from zero.
    About(f64),
    /// It lies in this range, which is to one side of zero.
    Between(f64, f64),
    /// It equals this.
    Equals(f64),
}

impl Stated {
    pub fn text(self) -> String {
        match self {
            Self::More => "more".to_owned(),
            Self::Less => "less".to_owned(),
            Self::About(size) => format!("{size:+}%"),
            Self::Between(low, high) => format!("{low:+}% to {high:+}%"),
            Self::Equals(0.0) => "equal".to_owned(),
            Self::Equals(level) => format!("{level}%"),
        }
    }

    /// The worst and the best verdict that a figure within `bounds` would get.
    pub fn judge(self, bounds: Option<Interval>) -> VerdictRange {
        let Interval { low, high } = bounds.unwrap_or(Interval { low: f64::MIN, high: f64::MAX });
        let (least, most) = self.band();
        // Verdicts change only at the edges of the band and of what is negligible.
        let edges = [low, high, least, most, -NEGLIGIBLE, NEGLIGIBLE];
        let mut verdicts = edges.map(|edge| self.judge_exact(edge.clamp(low, high)));
        verdicts.sort();
        let [worst, .., best] = verdicts;
        VerdictRange { worst, best }
    }

    /// The verdict if `figure` were exact.
    pub fn judge_exact(self, figure: f64) -> ClaimVerdict {
        let (least, most) = self.band();
        let is_in_band = (least..=most).contains(&figure);
        let toward_the_claim = if most > 0.0 { figure } else { -figure };
        match self {
            Self::Equals(_) if is_in_band => ClaimVerdict::Holds,
            Self::Equals(_) => ClaimVerdict::Fails,
            _ if toward_the_claim <= NEGLIGIBLE => ClaimVerdict::Fails,
            _ if is_in_band => ClaimVerdict::Holds,
            _ => ClaimVerdict::DirectionOnly,
        }
    }

    /// The range of figures that agree with the paper.
    fn band(self) -> (f64, f64) {
        match self {
            Self::More => (0.0, f64::INFINITY),
            Self::Less => (f64::NEG_INFINITY, 0.0),
            Self::About(size) => {
                (size - RELATIVE_TOLERANCE * size.abs(), size + RELATIVE_TOLERANCE * size.abs())
            }
            Self::Between(least, most) => (least, most),
            Self::Equals(level) => (level - EQUAL_WITHIN, level + EQUAL_WITHIN),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ClaimVerdict::*;
    use super::Stated::*;
    use super::*;

    fn judge(stated: Stated, low: f64, high: f64) -> ClaimVerdict {
        stated.judge(Some(Interval { low, high })).verdict()
    }

    #[test]
    fn each_kind_of_statement_can_get_each_of_its_verdicts() {
        let cases = [
            (More, (2.0, 9.0), Holds),
            (More, (-1.0, 9.0), Inconclusive),
            (More, (-9.0, -1.0), Fails),
            (More, (0.2, 0.4), Fails),
            (Less, (-9.0, -2.0), Holds),
            (Less, (1.0, 9.0), Fails),
            (About(-40.0), (-49.0, -31.0), Holds),
            (About(-40.0), (-31.0, -20.0), Inconclusive),
            (About(-40.0), (-90.0, -20.0), Inconclusive),
            (About(-40.0), (-29.0, -20.0), DirectionOnly),
            (About(-40.0), (-90.0, -51.0), DirectionOnly),
            (About(-40.0), (-3.0, 2.0), Inconclusive),
            (About(-40.0), (-0.5, 20.0), Fails),
            (Between(15.0, 30.0), (16.0, 29.0), Holds),
            (Between(15.0, 30.0), (28.0, 60.0), Inconclusive),
            (Between(15.0, 30.0), (2.0, 14.0), DirectionOnly),
            (Equals(95.0), (91.0, 99.0), Holds),
            (Equals(95.0), (85.0, 92.0), Inconclusive),
            (Equals(0.0), (-20.0, 20.0), Inconclusive),
            (Equals(95.0), (70.0, 89.0), Fails),
        ];
        for (stated, (low, high), verdict) in cases {
            assert_eq!(judge(stated, low, high), verdict, "{stated:?} against {low}..{high}");
        }
        assert_eq!(More.judge(None).verdict(), Inconclusive);
    }

    #[test]
    fn an_inconclusive_part_leaves_a_claim_inconclusive_only_if_it_could_be_the_worst() {
        let part = |low, high| About(40.0).judge(Some(Interval { low, high }));
        let (near_the_band, near_zero) = (part(20.0, 35.0), part(-3.0, 8.0));
        assert_eq!(near_the_band, VerdictRange { worst: DirectionOnly, best: Holds });
        assert_eq!(near_zero, VerdictRange { worst: Fails, best: DirectionOnly });
        assert_eq!(near_the_band.and(part(60.0, 70.0)).verdict(), DirectionOnly);
        assert_eq!(near_the_band.and(part(35.0, 45.0)).verdict(), Inconclusive);
        assert_eq!(near_zero.and(part(60.0, 70.0)).verdict(), Inconclusive);
    }

    #[test]
    fn a_narrower_interval_never_changes_a_verdict_that_was_given() {
        let ends: Vec<f64> = (-24..=24).map(|step| f64::from(step) * 1.5).collect();
        for stated in [More, Less, About(20.0), About(-20.0), Between(15.0, 30.0), Equals(0.0)] {
            for (first, &low) in ends.iter().enumerate() {
                for (last, &high) in ends.iter().enumerate().skip(first + 1) {
                    let wide = judge(stated, low, high);
                    let narrower =
                        [judge(stated, ends[first + 1], high), judge(stated, low, ends[last - 1])];
                    assert!(
                        wide == Inconclusive || narrower == [wide; 2],
                        "{stated:?} {low} {high}"
                    );
                }
            }
        }
    }
}
