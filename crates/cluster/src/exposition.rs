//! Writing a page in Prometheus's text format from plain numbers.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use prometheus::core::Collector;
use prometheus::{Counter, CounterVec, GaugeVec, Opts, Registry, TextEncoder};

const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One page. Its collectors exist only while it is being written.
pub struct Page {
    prefix: &'static str,
    registry: Registry,
}

impl Page {
    /// An empty page, on which every name gets `prefix`.
    pub fn new(prefix: &'static str) -> Self {
        Self { prefix, registry: Registry::new() }
    }

    /// Adds a collector under its own full name.
    pub fn add(&self, collector: impl Collector + 'static) {
        self.registry.register(Box::new(collector)).expect("metric names are distinct");
    }

    pub fn gauge(&self, name: &str, help: &str, value: f64) {
        self.gauges(name, help, &[], [(Vec::new(), value)]);
    }

    /// Adds a gauge for each set of label values.
    pub fn gauges<'a>(
        &self,
        name: &str,
        help: &str,
        labels: &[&str],
        samples: impl IntoIterator<Item = (Vec<&'a str>, f64)>,
    ) {
        let family = GaugeVec::new(self.options(name, help), labels).expect("the name is valid");
        for (values, value) in samples {
            family.with_label_values(&values).set(value);
        }
        self.add(family);
    }

    pub fn counter(&self, name: &str, help: &str, count: u64) {
        let counter = Counter::with_opts(self.options(name, help)).expect("the name is valid");
        counter.inc_by(count as f64);
        self.add(counter);
    }

    /// Adds a counter for each value of `label`.
    pub fn counters<'a>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (&'a str, u64)>,
    ) {
        let samples = samples.into_iter().map(|(value, count)| (value, count as f64));
        self.amounts(name, help, label, samples);
    }

    /// Like [`Self::counters`], for fractional values.
    pub fn amounts<'a>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (&'a str, f64)>,
    ) {
        let family =
            CounterVec::new(self.options(name, help), &[label]).expect("the name is valid");
        for (value, amount) in samples {
            family.with_label_values(&[value]).inc_by(amount);
        }
        self.add(family);
    }

    pub fn text(&self) -> String {
        let families = self.registry.gather();
        TextEncoder::new().encode_to_string(&families).expect("empty families are omitted")
    }

    fn options(&self, name: &str, help: &str) -> Opts {
        Opts::new(format!("{}{name}", self.prefix), help)
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, CONTENT_TYPE)], self.text()).into_response()
    }
}
