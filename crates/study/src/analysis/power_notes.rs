//! Saying what the figures of power and projected lifetime rest on.

use motecache_results::Summary;

use crate::analysis::Run;

/// How far those figures can be trusted in `runs`, and why some may be missing.
pub(crate) fn power_notes(runs: &[Run]) -> impl Iterator<Item = String> {
    let any = |holds: fn(&Summary) -> bool| runs.iter().any(|run| holds(&run.summary));
    let notes = [
        (
            any(|run| run.power_mw.is_some() && !run.listening_was_free()),
            "Power is that of nodes on batteries after the warm-up; the first battery to run out at \
             its node's power sets the projected lifetime.",
        ),
        (
            any(|run| run.power_mw.is_none()),
            "A run has no power if it ended within its warm-up, or was saved before power was measured.",
        ),
        (
            any(|run| run.power_mw.is_some() && run.listening_was_free()),
            "First-order energy counts frames and no idle listening, so no lifetime is projected.",
        ),
        (
            any(|run| run.stack.energy == "states" && never_sleeps(run)),
            "Where radios never sleep, listening sets the power, whatever the protocol.",
        ),
        (
            any(mostly_idles),
            "Where most energy goes to idling, energy per answer mostly tells how seldom answers \
             come: read power.",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned())
}

/// Over half of the energy after the warm-up was spent whether or not anything was sent.
pub(crate) fn mostly_idles(run: &Summary) -> bool {
    run.window.as_ref().is_some_and(|window| {
        window.energy_by_kind.get("idle").is_some_and(|idle_j| *idle_j > window.energy_j / 2.0)
    })
}

fn never_sleeps(run: &Summary) -> bool {
    run.radio_on_ratio.is_some_and(|ratio| ratio.mean >= 1.0)
}
