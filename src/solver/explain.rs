//! Puts a proof of infeasibility into router names.

use super::Problem;
use super::certificate::Certificate;
use super::constraints::Constraints;
use super::rows::Relation;
use super::variables::{Domain, VarId};
use crate::network::{ArcId, FlowId, LinkId};
use crate::text::list;

/// A longer proof is cut. The list of flows is always whole.
const MOST_LINES: usize = 12;

/// One row of a proof: `shorter` must be no longer than `longer`.
struct Claim<'a> {
    shorter: &'a [ArcId],
    longer: &'a [ArcId],
    relation: Relation,
    flows: Vec<FlowId>,
    /// The link whose failure sends the flows over their backups.
    failed: Option<LinkId>,
    /// The configured cost that ends `longer`, less the one that ends `shorter`, if they end apart.
    offset: Option<i64>,
    multiple: f64,
}

fn claims<'a>(certificate: &Certificate, constraints: &'a Constraints<'_>) -> Vec<Claim<'a>> {
    let claim = |&(id, multiple): &(usize, f64)| {
        let row = &constraints.rows[id];
        let (shorter, longer) =
            if multiple > 0.0 { (&row.shortest, &row.other) } else { (&row.other, &row.shortest) };
        Claim {
            shorter,
            longer,
            relation: row.relation,
            flows: constraints.support(id, multiple),
            failed: row.destination.and_then(|id| constraints.forest.destinations[id].failed),
            offset: row.across.map(|it| if multiple > 0.0 { it.offset } else { -it.offset }),
            multiple: multiple.abs(),
        }
    };
    certificate.rows.iter().map(claim).collect()
}

/// The flows that a claim is for, and the failure that it is made under.
fn flow_names(problem: &Problem<'_>, claim: &Claim<'_>) -> String {
    let failure = claim.failed.map_or_else(String::new, |link| {
        format!(" when link {:?} fails", problem.topology.link_name(link))
    });
    let names: Vec<String> =
        claim.flows.iter().map(|&flow| format!("{:?}", problem.plan.flow(flow).name())).collect();
    match names.len() {
        0 => "traffic outside the plan".to_owned(),
        1 => format!("flow {}{failure}", list(&names)),
        _ => format!("flows {}{failure}", list(&names)),
    }
}

pub fn variable_name(problem: &Problem<'_>, variable: VarId) -> String {
    let arcs =
        problem.variables.arcs(variable).iter().map(|&arc| problem.topology.describe(&[arc]));
    Some(arcs.collect::<Vec<_>>())
        .filter(|names| !names.is_empty())
        .map_or_else(|| "a link from a drained router".to_owned(), |names| list(&names))
}

/// A line for each claim. `strict` says that other paths had to be longer, and not just no shorter.
fn claim_lines(problem: &Problem<'_>, claims: &[Claim<'_>], strict: bool) -> Vec<String> {
    let least = claims.iter().map(|claim| claim.multiple).fold(f64::INFINITY, f64::min);
    let line = |claim: &Claim<'_>| {
        let (shorter, longer) =
            (problem.topology.describe(claim.shorter), problem.topology.describe(claim.longer));
        let announced = |path: String, offset: i64| match offset {
            1.. => format!("{path}, plus the {offset} more that its border router announces,"),
            _ => path,
        };
        let offset = claim.offset.unwrap_or(0);
        let (shorter, longer) = (announced(shorter, -offset), announced(longer, offset));
        let longer = longer.trim_end_matches(',');
        let demand = match claim.relation {
            Relation::Within(limit) => {
                format!("{shorter} must cost {limit} at most, the protocol's limit on a path")
            }
            _ if claim.longer.is_empty() => format!("the circle {shorter} must cost nothing"),
            Relation::Longer if strict => format!("{shorter} must be shorter than {longer}"),
            _ => format!("{shorter} must be no longer than {longer}"),
        };
        let times = claim.multiple / least;
        let counted = if times > 1.001 {
            format!(" (counted {} times)", (times * 100.0).round() / 100.0)
        } else {
            String::new()
        };
        format!("For {}, {demand}{counted}.", flow_names(problem, claim))
    };
    let mut lines: Vec<String> = claims.iter().take(MOST_LINES).map(line).collect();
    if claims.len() > MOST_LINES {
        lines.push(format!("There are {} more such demands.", claims.len() - MOST_LINES));
    }
    lines
}

/// The kept costs that a proof leans on, with a line for each.
fn pins(problem: &Problem<'_>, certificate: &Certificate) -> (Vec<ArcId>, Vec<String>) {
    let (mut arcs, mut lines) = (Vec::new(), Vec::new());
    for &variable in
        certificate.remainder.keys().filter(|&&it| Some(it) != problem.variables.unit())
    {
        let Some(cost) = problem.variables.kept(variable) else { continue };
        let kept = problem
            .variables
            .arcs(variable)
            .iter()
            .find_map(|&arc| Some((arc, problem.topology.kept(arc)?)));
        arcs.extend(kept.map(|kept| kept.0));
        let reason = kept.map_or_else(String::new, |(arc, why)| {
            format!(
                ", because {} (link {:?})",
                why.reason(),
                problem.topology.link_name(arc.link())
            )
        });
        lines.push(format!(
            "The cost of {} stays {cost}{reason}.",
            variable_name(problem, variable)
        ));
    }
    (arcs, lines)
}

/// Orders the claims so that each one's longer path is part of the next one's shorter path, all the way round.
fn as_circle<'a, 'b>(claims: &'a [Claim<'b>]) -> Option<Vec<&'a Claim<'b>>> {
    let inside = |part: &[ArcId], whole: &[ArcId]| {
        !part.is_empty()
            && part.len() < whole.len()
            && whole.windows(part.len()).any(|window| window == part)
    };
    let mut left: Vec<&Claim<'_>> = claims.iter().collect();
    left.sort_by_key(|claim| &claim.flows);
    let mut circle = vec![*left.first().filter(|_| left.len() <= MOST_LINES)?];
    left.remove(0);
    while !left.is_empty() {
        let last = circle[circle.len() - 1];
        circle.push(left.remove(left.iter().position(|next| inside(last.longer, next.shorter))?));
    }
    inside(circle[circle.len() - 1].longer, circle[0].shorter).then_some(circle)
}

/// Why the flows cannot all hold, and the kept costs that take part.
pub fn explain_conflict(
    certificate: &Certificate,
    constraints: &Constraints<'_>,
) -> (String, Vec<ArcId>) {
    let problem = constraints.problem;
    let describe = |path: &[ArcId]| problem.topology.describe(path);
    let claims = claims(certificate, constraints);
    if let Some(circle) = as_circle(&claims).filter(|_| claims.iter().all(|it| it.offset.is_none()))
    {
        let link = |(claim, next): (&&Claim<'_>, &&Claim<'_>)| {
            let (flows, shorter, longer) =
                (flow_names(problem, claim), describe(claim.shorter), describe(claim.longer));
            format!(
                "For {flows}, {shorter} must be no longer than {longer}, which is part of {} and so shorter than it.\n",
                describe(next.shorter)
            )
        };
        let chain: String = circle.iter().zip(circle.iter().cycle().skip(1)).map(link).collect();
        return (
            format!("{chain}So {} would be shorter than itself.", describe(circle[0].shorter)),
            Vec::new(),
        );
    }
    let (pinned, pin_lines) = pins(problem, certificate);
    let mut lines = [claim_lines(problem, &claims, false), pin_lines].concat();
    let free = certificate
        .remainder
        .keys()
        .filter(|&&variable| problem.variables.kept(variable).is_none());
    let free: Vec<String> = free.map(|&variable| variable_name(problem, variable)).collect();
    let shared = |arc: &ArcId| problem.variables.arcs(problem.variables.of(*arc)).len() > 1;
    if claims.iter().flat_map(|claim| claim.shorter.iter().chain(claim.longer)).any(shared) {
        lines.push(
            "Directions that share an interface, or a link under `symmetric`, have one cost."
                .to_owned(),
        );
    }
    lines.push(match (free.is_empty(), certificate.remainder.len() == free.len()) {
        (true, _) => {
            "With those costs as they are, that cannot hold, whatever the others are.".to_owned()
        }
        (false, true) => format!(
            "Added up, these leave no length at all for {}, but every cost is at least 1.",
            list(&free)
        ),
        (false, false) => format!(
            "Added up, these leave less than 1 each for {}, but every cost is at least 1.",
            list(&free)
        ),
    });
    (lines.join("\n"), pinned)
}

/// Why not even real weights fit the domains.
pub fn explain_range(
    certificate: &Certificate,
    constraints: &Constraints<'_>,
    domains: &[Domain],
) -> String {
    let problem = constraints.problem;
    let mut lines = [
        claim_lines(problem, &claims(certificate, constraints), true),
        pins(problem, certificate).1,
    ]
    .concat();
    let limit = |variable: VarId, left: f64| {
        if left > 0.0 { domains[variable.index()].top() } else { domains[variable.index()].low }
    };
    let reachable: f64 = certificate
        .remainder
        .iter()
        .map(|(&variable, &left)| left * f64::from(limit(variable, left)))
        .sum();
    let lacking = certificate.demanded - reachable;
    let free =
        || certificate.remainder.iter().filter(|entry| problem.variables.kept(*entry.0).is_none());
    let too_low: Vec<(VarId, f64)> =
        free().filter(|entry| *entry.1 > 0.0).map(|(&variable, &left)| (variable, left)).collect();
    let floors = free().filter(|&(&variable, &left)| {
        left < 0.0 && (too_low.is_empty() || limit(variable, left) > 1)
    });
    let floors = floors.map(|(&variable, &left)| {
        format!(
            "The cost of {} may not be below {}.",
            variable_name(problem, variable),
            limit(variable, left)
        )
    });
    lines.extend(floors.take(MOST_LINES));
    let round_up = |value: f64| (value - 1e-6).ceil();
    lines.push(match too_low[..] {
        [] => format!("That leaves these paths too long, by {} in all.", round_up(lacking)),
        [(variable, left)] => {
            let (name, high) = (variable_name(problem, variable), limit(variable, left));
            format!(
                "So {name} needs a cost of at least {}, and its limit is {high}.",
                f64::from(high) + round_up(lacking / left)
            )
        }
        _ => {
            let named = |&(variable, left): &(VarId, f64)| {
                format!("{} (limit {})", variable_name(problem, variable), limit(variable, left))
            };
            let excess =
                round_up(lacking / too_low.iter().map(|entry| entry.1).fold(0.0, f64::max));
            format!(
                "So {} must exceed their limits by at least {excess} in all.",
                list(&too_low.iter().map(named).collect::<Vec<_>>())
            )
        }
    });
    lines.join("\n")
}
