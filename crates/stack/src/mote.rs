//! A whole node: a role's behaviour on a caching protocol on the stack.

use motecache_units::Time;

use crate::context::Surroundings;
use crate::machine::{
    Action, CachedItem, Discard, Failure, Input, Machine, Question, Record, Status, Stimulus,
};
use crate::requests::Due;
use crate::stack::{Arrival, Content, Upcall};
use crate::{
    Application, Context, Message, Parcel, Passing, Protocol, RequestId, Setup, Task, codec,
};

pub(crate) struct Mote<P: Protocol> {
    pub protocol: P,
    around: Surroundings<P::Timer>,
    application: Box<dyn Application>,
    setup: Box<Setup>,
    settings: P::Settings,
    next_request: u32,
}

impl<P: Protocol> Mote<P> {
    pub fn new(setup: Setup, settings: P::Settings, application: Box<dyn Application>) -> Self {
        Self {
            protocol: P::new(&settings, &setup.node),
            around: Surroundings::new::<P>(&setup, Time::ZERO),
            application,
            setup: Box::new(setup),
            settings,
            next_request: 0,
        }
    }

    fn parts(&mut self) -> (&mut P, Context<'_, P>) {
        let cx = Context { around: &mut self.around, application: self.application.as_mut() };
        (&mut self.protocol, cx)
    }

    fn forget_everything(&mut self, now: Time) {
        self.protocol = P::new(&self.settings, &self.setup.node);
        self.around = Surroundings::new::<P>(&self.setup, now);
        if let Some(workload) = self.application.workload() {
            workload.boot(now);
            self.around.next_task = workload.next_due();
        }
    }

    fn begin(&mut self, request: RequestId, question: Question) {
        let (_, mut cx) = self.parts();
        cx.note(Record::Issued(request, question.clone()));
        let now = cx.now();
        if cx.around.requests.open(request, question.clone(), now) {
            self.attempt(request, &question, 0);
        } else {
            cx.end(request, Record::Failed(request, Failure::Overloaded));
        }
    }

    fn attempt(&mut self, request: RequestId, question: &Question, attempt: u32) {
        let (protocol, mut cx) = self.parts();
        match question {
            // Asking again for an item that is on its way in would only double the load.
            Question::Item(item) if attempt > 0 && cx.around.stack.is_receiving(*item) => {}
            Question::Item(item) => {
                if attempt > 0 {
                    cx.count("request_retries");
                }
                protocol.on_request(&mut cx, *item, attempt);
            }
            Question::Region(query) => protocol.on_region_query(&mut cx, request, query, attempt),
        }
    }

    /// Fires what is due, from the bottom layer up.
    fn wake(&mut self, now: Time) {
        self.around.stack.wake();
        self.take_upcalls();
        while let Some(timer) = self.around.timers.pop_due(now) {
            let (protocol, mut cx) = self.parts();
            protocol.on_timer(&mut cx, timer);
        }
        while let Some(due) = self.around.requests.pop_due(now) {
            match due {
                Due::Retry(request, question, attempt) => self.attempt(request, &question, attempt),
                Due::GiveUp(request) => {
                    self.parts().1.end(request, Record::Failed(request, Failure::TimedOut));
                }
            }
        }
        while let Some(task) = self.application.workload().and_then(|workload| workload.poll(now)) {
            match task {
                Task::Ask(question) => {
                    let request = RequestId(self.next_request);
                    self.next_request = (self.next_request + 1) % RequestId::FIRST_MANUAL.0;
                    self.begin(request, question);
                }
                Task::Done => self.parts().1.note(Record::WorkloadDone),
            }
        }
        self.around.next_task = self.application.workload().map_or(Time::NEVER, |w| w.next_due());
    }

    fn take_upcalls(&mut self) {
        while let Some(upcall) = self.around.stack.next_upcall() {
            let (protocol, mut cx) = self.parts();
            match upcall {
                Upcall::Arrived(arrival) => {
                    if let Some(parcel) = unpack(&mut cx, &arrival) {
                        protocol.on_message(&mut cx, parcel);
                    }
                }
                Upcall::Passed(arrival) => {
                    if let Some(parcel) = unpack(&mut cx, &arrival) {
                        protocol.on_passed(&mut cx, parcel);
                    }
                }
                Upcall::Passing(arrival, packet) => {
                    let Some(parcel) = unpack(&mut cx, &arrival) else { continue };
                    match protocol.on_passing(&mut cx, &parcel) {
                        Passing::Forward => cx.around.stack.forward(packet, arrival.via),
                        Passing::Stop => {}
                        Passing::Redirect(to, message) => {
                            let content = Content::new(&message, None);
                            cx.around.stack.redirect(packet, to, message.traffic(), content);
                        }
                    }
                }
                Upcall::BeaconDue => {
                    let rider = protocol.on_beacon(&mut cx).map(|m| Content::new(&m, None));
                    let level = cx.battery_level();
                    cx.around.stack.send_beacon(level, rider);
                }
                Upcall::NeighboursChanged => protocol.on_neighbours_changed(&mut cx),
                Upcall::LinkBroken(neighbour) => protocol.on_link_broken(&mut cx, neighbour),
                Upcall::Unreachable(node) => protocol.on_unreachable(&mut cx, node),
            }
        }
    }
}

fn unpack<P: Protocol>(cx: &mut Context<'_, P>, arrival: &Arrival) -> Option<Parcel<P::Message>> {
    let opened: Result<_, codec::Malformed> = arrival.content.open();
    let Ok((message, item)) = opened else {
        cx.note(Record::Discarded(Discard::Malformed));
        return None;
    };
    let Arrival { from, to, via, hops, .. } = *arrival;
    Some(Parcel { from, to, via, hops, message, item })
}

impl<P: Protocol> Machine for Mote<P> {
    fn react(&mut self, stimulus: Stimulus, actions: &mut Vec<Action>) -> Time {
        let Stimulus { at: now, battery, input } = stimulus;
        if matches!(input, Input::Boot) {
            self.forget_everything(now);
        }
        self.around.battery = battery;
        self.around.stack.begin_turn(now, actions);
        match input {
            Input::Boot => {
                let (protocol, mut cx) = self.parts();
                protocol.on_start(&mut cx);
            }
            Input::Wake => self.wake(now),
            Input::Heard { from, frame, quality } => self.around.stack.hear(from, frame, quality),
            Input::Undelivered(frame) => self.around.stack.undelivered(frame),
            Input::Ask(request, question) => self.begin(request, question),
        }
        self.take_upcalls();
        self.around.stack.end_turn(actions);
        let around = &self.around;
        let above = around.timers.next_due().min(around.requests.next_due());
        above.min(around.stack.next_due()).min(around.next_task)
    }

    fn status(&self) -> Status {
        let cached = self.protocol.cached();
        let stack = &self.around.stack;
        let events = self.around.events.iter().chain(stack.events());
        Status {
            cache_bytes: cached.iter().map(|entry| u64::from(entry.bytes)).sum(),
            cache_items: cached.len() as u64,
            neighbours: stack.neighbours().iter().count() as u64,
            routes: stack.route_count() as u64,
            events: events.map(|(name, count)| ((*name).to_owned(), *count)).collect(),
        }
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.protocol.cached()
    }
}
