//! Writing a page in Prometheus's text format from plain numbers.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use prometheus::core::{Collector, Number};
use prometheus::{Counter, CounterVec, GaugeVec, Opts, Registry, TextEncoder};

const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One page. Its collectors exist only while it is being written.
pub struct Page(Registry);

impl Page {
    /// An empty page, on which every name gets `prefix` and an underscore.
    pub fn new(prefix: &str) -> Self {
        Self(Registry::new_custom(Some(prefix.to_owned()), None).expect("the prefix is not empty"))
    }

    pub fn add(&self, collector: impl Collector + 'static) {
        self.0.register(Box::new(collector)).expect("metric names are distinct");
    }

    /// A value of `None` has no series, since 0 would look like a measurement.
    pub fn gauge(&self, name: &str, help: &str, value: impl Into<Option<f64>>) {
        self.gauges(name, help, &[], value.into().map(|value| (Vec::new(), value)));
    }

    /// Adds a gauge for each set of label values.
    pub fn gauges<'a>(
        &self,
        name: &str,
        help: &str,
        labels: &[&str],
        samples: impl IntoIterator<Item = (Vec<&'a str>, f64)>,
    ) {
        let family = GaugeVec::new(Opts::new(name, help), labels).expect("the name is valid");
        for (values, value) in samples {
            family.with_label_values(&values).set(value);
        }
        self.add(family);
    }

    pub fn counter(&self, name: &str, help: &str, count: u64) {
        let counter = Counter::new(name, help).expect("the name is valid");
        counter.inc_by(count as f64);
        self.add(counter);
    }

    /// Adds a counter for each value of `label`.
    pub fn counters(
        &self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (impl AsRef<str>, impl Number)>,
    ) {
        let family = CounterVec::new(Opts::new(name, help), &[label]).expect("the name is valid");
        for (value, amount) in samples {
            family.with_label_values(&[value.as_ref()]).inc_by(amount.into_f64());
        }
        self.add(family);
    }

    pub fn text(&self) -> String {
        TextEncoder::new().encode_to_string(&self.0.gather()).expect("empty families are omitted")
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, CONTENT_TYPE)], self.text()).into_response()
    }
}
