//! Builds metric families from values that are already known.

use prometheus::proto::{self, LabelPair, Metric, MetricFamily, MetricType};

/// One scrape. Names are given without their `pathweight_`.
pub struct Families(pub Vec<MetricFamily>);

/// 1 for yes and 0 for no.
pub fn flag(value: bool) -> f64 {
    f64::from(u8::from(value))
}

fn labelled(names: &[&str], values: &[&str]) -> Metric {
    let pairs = names.iter().zip(values).map(|(&name, &value)| {
        let mut pair = LabelPair::default();
        pair.set_name(name.to_owned());
        pair.set_value(value.to_owned());
        pair
    });
    Metric::from_label(pairs.collect())
}

impl Families {
    /// A gauge with no labels, which is left out where its value is unknown.
    pub fn gauge(&mut self, name: &str, help: &str, value: impl Into<Option<f64>>) {
        self.gauges(name, help, [], value.into().map(|value| ([], value)));
    }

    pub fn gauges<'a, const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([&'a str; N], f64)>,
    ) {
        let metrics = series.into_iter().map(|(values, value)| {
            let (mut metric, mut gauge) = (labelled(&labels, &values), proto::Gauge::default());
            gauge.set_value(value);
            metric.set_gauge(gauge);
            metric
        });
        self.add(name, help, MetricType::GAUGE, metrics.collect());
    }

    pub fn counters<'a, const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([&'a str; N], u64)>,
    ) {
        let metrics = series.into_iter().map(|(values, count)| {
            let (mut metric, mut counter) = (labelled(&labels, &values), proto::Counter::default());
            counter.set_value(count as f64);
            metric.set_counter(counter);
            metric
        });
        self.add(name, help, MetricType::COUNTER, metrics.collect());
    }

    fn add(&mut self, name: &str, help: &str, kind: MetricType, metrics: Vec<Metric>) {
        // The encoder refuses a family with no series.
        if metrics.is_empty() {
            return;
        }
        let mut family = MetricFamily::default();
        family.set_name(format!("pathweight_{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(kind);
        family.set_metric(metrics);
        self.0.push(family);
    }
}
