use super::*;

#[test]
fn the_sensor_nearest_the_centre_becomes_head() {
    assert_eq!(heads(&pcc(), 12), HEADS);
}

#[test]
fn a_weak_battery_outweighs_the_centre() {
    let mut net = boot(strip(), PccSettings::default());
    net.set_battery(5, 0.3);
    net.restart(5);
    net.settle();
    assert_eq!(heads(&net, 12), [2, 4, 8, 11]);
}

#[test]
fn heads_rotate_and_hand_over_their_cache() {
    let mut net = start(strip(), PccSettings { max_silence_s: 1e6, ..PccSettings::default() });
    net.set_battery(7, 0.3);
    ask(&mut net, everything());
    net.run_for(1200.0);
    assert_eq!(heads(&net, 12), [1, 4, 9, 10]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Join { .. })), [0; 0]);
    let answer = ask(&mut net, everything());
    assert_eq!(answer.iter().filter(|&&(.., hit)| hit == Hit::Local).count(), 12);
    // The first heads are still resting.
    net.run_for(1200.0);
    assert_eq!(heads(&net, 12), [3, 6, 7, 12]);
}

#[test]
fn members_out_of_each_others_range_agree_on_one_head() {
    // Sensors 2 and 3 are in opposite corners of cell 0. Sensor 1 between them has a low battery.
    let mut net = boot(placed(&[(7.0, 7.0), (1.0, 1.0), (12.0, 12.5)]), PccSettings::default());
    net.set_battery(1, 0.01);
    net.restart(1);
    net.settle();
    assert_eq!(heads(&net, 3), [3]);
    assert_eq!(sensors_in(&ask(&mut net, everything())), [1, 2, 3]);
}

#[test]
fn members_replace_a_head_that_does_not_confirm_their_updates() {
    let mut net = pcc();
    ask(&mut net, everything());
    net.kill(8);
    set(&net, 9, 90.0);
    net.run_for(150.0);
    assert_eq!(heads(&net, 12), [2, 5, 7, 11]);
    assert_eq!(ask(&mut net, members_of(2)), [(7, 7.0, Hit::Remote), (9, 90.0, Hit::Remote)]);
}

#[test]
fn a_query_that_finds_a_head_dead_triggers_an_election() {
    for dead in HEADS {
        let mut net = mqp();
        net.kill(dead);
        assert_eq!(sensors_in(&ask(&mut net, everything())), all_but(&[dead]));
        assert_eq!(net.duty(dead - 1), Duty::Head);
    }
}

#[test]
fn a_head_whose_successor_is_dead_takes_the_cell_back() {
    let mut net = pcc();
    net.kill(10);
    net.run_for(1200.0);
    assert_eq!(net.duty(11), Duty::Head);
    assert_eq!(sensors_in(&ask(&mut net, everything())), all_but(&[10]));
}

#[test]
fn a_restarted_member_head_or_sink_rejoins() {
    for node in [4, 5, 0] {
        let mut net = pcc();
        ask(&mut net, everything());
        net.restart(node);
        set(&net, 4, 40.0);
        next_slot(&mut net);
        let answer = ask(&mut net, everything());
        assert_eq!((sensors_in(&answer), answer[3].1), (all_but(&[]), 40.0), "node {node}");
    }
}
