//! The wire decoder, and each protocol's node fed with whatever frames it decodes.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use motecache_mote::Application;
use motecache_mote::Item;
use motecache_scenario::Registry;
use motecache_mote::Setup;
use motecache_mote::codec;
use motecache_mote::machine::Action;
use motecache_mote::machine::Input;
use motecache_mote::machine::Stimulus;
use motecache_scenario::Draft;
use motecache_scenario::Plan;
use motecache_mote::Energy;
use motecache_mote::Frame;
use motecache_mote::NodeId;
use motecache_mote::Span;
use motecache_mote::Time;
use motecache_mote::Traffic;

struct Bystander;

impl Application for Bystander {
    fn is_genuine(&self, _: &Item) -> bool {
        true
    }
}

/// A sensor and a server of each protocol, under each router.
static SETUPS: LazyLock<Vec<Setup>> = LazyLock::new(|| {
    let registry = Registry::default();
    let setups = registry.iter().flat_map(|p| registry.routers().map(move |r| (p, r.name()))).flat_map(|(protocol, router)| {
        let (name, kind) = (protocol.name(), protocol.workloads()[0].name());
        let text = format!("protocol = '{name}'\nworkload.kind = '{kind}'\ntopology.nodes = 12\nrouting.kind = '{router}'");
        let draft = Draft::parse(&text, "fuzz.toml", Path::new("")).unwrap();
        let plan = Plan::new(draft.scenario(&registry).unwrap()).unwrap();
        [0, 12].map(|node| plan.node(NodeId(node)).setup)
    });
    setups.collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = codec::decode::<Stimulus>(bytes);
    let _ = codec::decode::<Vec<Action>>(bytes);

    let Some((&choice, mut rest)) = bytes.split_first() else { return };
    let setup = SETUPS[usize::from(choice) % SETUPS.len()].clone();
    let mut node = Registry::default().build(setup, Box::new(Bystander)).unwrap();
    let mut react = |at, input| {
        node.react(Stimulus { at, battery: Energy::from_joules(1.0), input }, &mut Vec::new())
    };
    let (mut now, mut alarm) = (Time::ZERO, react(Time::ZERO, Input::Boot));
    // Each frame is its sender, a pause, its length and its bytes.
    while let [sender, pause, length, tail @ ..] = rest {
        let (payload, tail) = tail.split_at(tail.len().min((*length).into()));
        rest = tail;
        let arrival = now + Span::from_millis(u64::from(*pause) * 100);
        while alarm <= arrival {
            now = alarm.max(now + Span::from_micros(100));
            alarm = react(now, Input::Wake);
        }
        now = now.max(arrival);
        let frame = Frame {
            to: None,
            traffic: Traffic::Data,
            payload: payload.to_vec().into(),
            padding: 0,
            item_bytes: 0,
        };
        alarm = react(
            now,
            Input::Heard { from: NodeId(u32::from(sender % 11) + 1), frame, quality: 100 },
        );
    }
});
