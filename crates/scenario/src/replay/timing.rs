//! Maps each row of a trace to a time in the run.

use motecache_formats::{Operation, RequestTrace, TracedRequest};
use motecache_mote::{Span, Time};

use super::RowError;
use super::requesters::Assigner;
use crate::Scenario;
use crate::settings::MAX_DURATION_S;

/// Times from here on are taken as Unix times, and count from the first.
const UNIX_TIMES_FROM_S: f64 = MAX_DURATION_S;
/// A wait of this length for the first request gets a notice.
const LONG_WAIT_S: f64 = 3600.0;
/// How many requests `op_count` may add, so that a small file cannot fill the memory.
const MAX_REPEATS: usize = 10_000_000;

/// The rows within `workload.duration_s` in time order, each as often as it repeats.
pub(super) fn schedule<'a>(
    trace: &'a RequestTrace,
    scenario: &Scenario,
    assigner: &Assigner,
    remarks: &mut Vec<String>,
) -> Result<Vec<(Time, &'a TracedRequest)>, RowError> {
    let workload = &scenario.workload;
    let speed = workload.trace_speed.unwrap_or(1.0);
    let seconds = match trace.has_times {
        true => as_timed(&trace.requests, assigner.follows_names(), speed, remarks),
        false => {
            as_untimed(&trace.requests, workload.interval_s / assigner.nodes.len() as f64, remarks)
        }
    };
    let start = Time::from_secs_f64(workload.start_s);
    let max_s = workload.duration_s.unwrap_or(f64::INFINITY);
    // Whether a read comes before or after a write decides whether its response is stale.
    let has_changes = trace.requests.iter().any(|row| row.operation != Operation::Read);
    let min_gap = Span::from_nanos(has_changes.into());
    let (mut schedule, mut earliest) = (Vec::new(), start);
    for (at_s, row) in seconds.map(|(at_s, row)| (at_s / speed, row)) {
        if at_s >= max_s {
            let (all, kept) = (count(&trace.requests), schedule.len());
            remarks.push(format!("`workload.duration_s` keeps {kept} of its {all} rows"));
            break;
        }
        if at_s > MAX_DURATION_S {
            let problem = "this row comes years after the first. Times are in seconds, unless a \
                           name such as time (ms) in the header or `workload.trace_columns` says \
                           otherwise; `workload.duration_s` cuts a trace short";
            return Err((row.line, problem.to_owned()));
        }
        if schedule.len() >= trace.requests.len() + MAX_REPEATS {
            let problem = format!(
                "up to here op_count adds more than the limit of {MAX_REPEATS} requests; set \
                 `workload.duration_s`"
            );
            return Err((row.line, problem));
        }
        let at = earliest.max(start + Span::from_secs_f64(at_s));
        earliest = at + min_gap;
        schedule.push((at, row));
    }
    Ok(schedule)
}

/// Rows with their seconds from the start.
type Seconds<'a> = Box<dyn Iterator<Item = (f64, &'a TracedRequest)> + 'a>;

fn repeated(rows: &[TracedRequest]) -> impl Iterator<Item = &TracedRequest> {
    rows.iter().flat_map(|row| std::iter::repeat_n(row, row.repeats as usize))
}

fn count(rows: &[TracedRequest]) -> u64 {
    rows.iter().map(|row| u64::from(row.repeats)).sum()
}

fn as_untimed<'a>(rows: &'a [TracedRequest], gap_s: f64, remarks: &mut Vec<String>) -> Seconds<'a> {
    remarks.push(format!(
        "it has no times, so its reads come {gap_s:.3} s apart: one for each node in \
         `workload.interval_s`"
    ));
    let mut reads = 0.0;
    Box::new(repeated(rows).map(move |row| {
        let at_s = reads * gap_s;
        reads += f64::from(row.operation == Operation::Read);
        (at_s, row)
    }))
}

/// A trace that was written for this layout keeps its times. Any other starts at once.
fn as_timed<'a>(
    rows: &'a [TracedRequest],
    is_for_layout: bool,
    speed: f64,
    remarks: &mut Vec<String>,
) -> Seconds<'a> {
    let first_s = rows[0].at_s;
    let zero_s = if is_for_layout && first_s < UNIX_TIMES_FROM_S { 0.0 } else { first_s };
    if first_s - zero_s >= LONG_WAIT_S {
        remarks.push(format!("its first time is {first_s} s, for which the run waits"));
    }
    let groups = || rows.chunk_by(|a, b| a.at_s == b.at_s);
    // A coarse clock creates false bursts, which `workload.trace_speed` would not spread out.
    let is_coarse = groups().any(|group| count(group) > 1);
    let mut tick_s = 0.0;
    if is_coarse && (!is_for_layout || speed < 1.0) {
        let gaps = rows.windows(2).map(|pair| pair[1].at_s - pair[0].at_s);
        tick_s = gaps.filter(|gap_s| *gap_s > 0.0).fold(1.0, f64::min);
        remarks.push(format!(
            "rows that share a time are spread over the next {} s of its clock",
            (tick_s * 1e6).round() / 1e6,
        ));
    }
    Box::new(groups().flat_map(move |group| {
        let gap_s = tick_s / count(group) as f64;
        let with_time = move |(index, row): (usize, &'a TracedRequest)| {
            (row.at_s - zero_s + index as f64 * gap_s, row)
        };
        repeated(group).enumerate().map(with_time)
    }))
}
