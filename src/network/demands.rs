//! A checked traffic matrix.

use super::validate::check_count;
use super::{
    Fault, Findings, MAX_DEMANDS, Place, Problem, Problems, RouterId, Topology, TrafficSpec,
};

/// The rate from each router of one topology to each other, in bits a second.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Traffic {
    /// For each destination, those that send to it: in order, once each, and with rates above 0.
    sources: Vec<Vec<(RouterId, f64)>>,
}

/// Rates stay far enough below the largest float for any sum of them.
pub(super) fn check_rate(key: &'static str, value: f64) -> Option<Fault> {
    let fault = Fault::BadNumber { key, value, expected: "from 0 to 1e30" };
    (!(0.0..=1e30).contains(&value)).then_some(fault)
}

impl Traffic {
    /// Checks a written matrix. Demands with the same ends add up, and one to its own source loads no link.
    pub fn new(spec: &TrafficSpec, topology: &Topology) -> Result<Self, Problems> {
        let place = || Place::default().key("traffic").key("demands");
        check_count(place(), "demands", spec.demands.len(), MAX_DEMANDS)?;
        let mut findings = Findings::default();
        let mut demands = Vec::with_capacity(spec.demands.len());
        for (index, demand) in spec.demands.iter().enumerate() {
            let end = |key, name: &String| {
                topology.find_router(name).ok_or_else(|| {
                    let nearest = topology.nearest_router(name);
                    (key, Fault::UnknownRouter { name: name.clone(), nearest })
                })
            };
            let checked = || {
                let (source, target) = (end("from", &demand.from)?, end("to", &demand.to)?);
                let fault = check_rate("rate", demand.rate);
                fault.map_or(Ok((source, target, demand.rate)), |fault| Err(("rate", fault)))
            };
            match checked() {
                Ok(demand) => demands.push(demand),
                Err((key, fault)) => findings.add(Problem {
                    place: place().item(index).key(key),
                    subject: format!("demand from {:?} to {:?}", demand.from, demand.to),
                    fault: Box::new(fault),
                }),
            }
            if findings.is_full() {
                break;
            }
        }
        findings.finish()?;
        Ok(Self::default().plus(demands))
    }

    /// Adds demands, each a source, a destination and a rate.
    pub(crate) fn plus(
        mut self,
        demands: impl IntoIterator<Item = (RouterId, RouterId, f64)>,
    ) -> Self {
        for (source, target, rate) in demands {
            if source != target && rate > 0.0 {
                self.sources.resize_with(self.sources.len().max(target.index() + 1), Vec::new);
                self.sources[target.index()].push((source, rate));
            }
        }
        for sources in &mut self.sources {
            sources.sort_by_key(|demand| demand.0);
            sources.dedup_by(|next, kept| {
                let same = next.0 == kept.0;
                kept.1 += if same { next.1 } else { 0.0 };
                same
            });
        }
        self
    }

    /// The routers that send to `target`, in order, each with its rate.
    pub fn to(&self, target: RouterId) -> &[(RouterId, f64)] {
        self.sources.get(target.index()).map_or(&[], Vec::as_slice)
    }

    /// The routers that any traffic goes to, in order.
    pub(crate) fn targets(&self) -> Vec<RouterId> {
        let routers = (0..self.sources.len()).map(RouterId::new);
        routers.filter(|&target| !self.to(target).is_empty()).collect()
    }

    /// The sum of all rates.
    pub fn total(&self) -> f64 {
        self.sources.iter().flatten().fold(0.0, |sum, demand| sum + demand.1)
    }
}
