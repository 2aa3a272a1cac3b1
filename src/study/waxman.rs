//! Random graphs by the Waxman model, grown one router at a time as BRITE grows them.

use rand::{Rng, RngExt};

use crate::network::{LinkSpec, RouterSpec, TopologySpec};

const ALPHA: f64 = 0.15;
const BETA: f64 = 0.2;
const LINKS_PER_ROUTER: usize = 3;
const CAPACITIES: std::ops::RangeInclusive<f64> = 10.0..=1024.0;

pub(super) fn router_name(index: usize) -> String {
    format!("r{index}")
}

/// A connected topology with capacities and no costs.
pub(super) fn topology(routers: usize, random: &mut impl Rng) -> TopologySpec {
    let places: Vec<(f64, f64)> =
        (0..routers).map(|_| (random.random(), random.random())).collect();
    let mut links = Vec::new();
    for (new, &(x, y)) in places.iter().enumerate() {
        let mut joined = Vec::new();
        while joined.len() < LINKS_PER_ROUTER.min(new) {
            let old = random.random_range(0..new);
            let distance = (x - places[old].0).hypot(y - places[old].1);
            // The places lie in a unit square, whose diagonal is the longest distance.
            let odds = ALPHA * (-distance / (BETA * std::f64::consts::SQRT_2)).exp();
            if !joined.contains(&old) && random.random_bool(odds) {
                joined.push(old);
                let capacity = Some(random.random_range(CAPACITIES));
                links.push(LinkSpec {
                    capacity,
                    ..LinkSpec::between(router_name(old), router_name(new))
                });
            }
        }
    }
    let routers = (0..routers).map(|index| RouterSpec::named(router_name(index))).collect();
    TopologySpec { routers, links, ..TopologySpec::default() }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::network::Topology;

    #[test]
    fn each_new_router_joins_three_distinct_earlier_ones() {
        let spec = topology(45, &mut rand_chacha::ChaCha8Rng::seed_from_u64(7));
        assert_eq!(spec.links.len(), 1 + 2 + 3 * 42);
        assert!(spec.links.iter().all(|link| CAPACITIES.contains(&link.capacity.unwrap())));
        // A repeated pair would repeat a link's id.
        assert_eq!(Topology::new(spec).unwrap().routers().len(), 45);
    }
}
