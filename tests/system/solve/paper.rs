//! The mSPR algorithm of Rétvári, Bíró and Cinkler (Section III-C), as an oracle and a baseline.
//!
//! It has potentials and slacks for each flow, and one more warm solve for each slack that is still
//! zero. It knows nothing of pins or shared costs.

use highs::{HighsModelStatus, Model, RowProblem, Sense};
use pathweight::{ArcId, Flow, Plan, RouterId, Topology};

/// Each flow's number of shortest paths in the minimal representation, or `None` for a conflict.
pub fn minimal_path_counts(topology: &Topology, plan: &Plan) -> Option<Vec<u64>> {
    let mut problem = RowProblem::default();
    let weights: Vec<_> = topology.arcs().map(|_| problem.add_column(0.0, 1.0..)).collect();
    let mut slacks = Vec::new();
    for flow in plan.flows() {
        // Potentials count from the source.
        let ceiling = |router| if router == flow.source() { 0.0 } else { f64::INFINITY };
        let potentials: Vec<_> = topology
            .routers()
            .map(|router| problem.add_column(0.0, 0.0..=ceiling(router)))
            .collect();
        for arc in topology.arcs() {
            let designated = flow.arcs().contains(&arc);
            let slack = problem.add_column(0.0, 0.0..=if designated { 0.0 } else { f64::INFINITY });
            let (tail, head) =
                (potentials[topology.tail(arc).index()], potentials[topology.head(arc).index()]);
            problem.add_row(
                0.0..=0.0,
                [(head, 1.0), (tail, -1.0), (slack, 1.0), (weights[arc.index()], -1.0)],
            );
            slacks.push((slack, designated));
        }
    }
    let mut model = problem.optimise(Sense::Maximise);
    model.set_option("threads", 1);
    let solved = model.solve();
    if solved.status() != HighsModelStatus::Optimal {
        return None;
    }
    // Solutions add up to a solution, so a slack that was ever positive can be positive with the others.
    let mut raised = vec![false; slacks.len()];
    let note = |raised: &mut [bool], columns: &[f64]| {
        raised
            .iter_mut()
            .zip(&slacks)
            .for_each(|(raised, slack)| *raised |= columns[slack.0.index()] > 1e-6);
    };
    note(&mut raised, solved.get_solution().columns());
    let mut model = Model::from(solved);
    // Only the objective changes from here on, so the primal simplex method starts feasible.
    model.set_option("simplex_strategy", 4);
    for (position, &(slack, designated)) in slacks.iter().enumerate() {
        if designated || raised[position] {
            continue;
        }
        // The solutions form a cone, so a slack that can leave 0 has a ray.
        model.change_column_cost(slack, 1.0);
        model.change_column_bounds(slack, 0.0..=1.0);
        let solved = model.solve();
        assert_eq!(solved.status(), HighsModelStatus::Optimal);
        note(&mut raised, solved.get_solution().columns());
        model = Model::from(solved);
        model.change_column_cost(slack, 0.0);
        model.change_column_bounds(slack, 0.0..);
    }
    let count = |(flow, raised): (&Flow, &[bool])| {
        let tight: Vec<ArcId> = topology.arcs().filter(|arc| !raised[arc.index()]).collect();
        count_paths(topology, &tight, flow.source(), flow.target())
    };
    Some(plan.flows().iter().zip(raised.chunks(weights.len())).map(count).collect())
}

fn count_paths(topology: &Topology, arcs: &[ArcId], from: RouterId, to: RouterId) -> u64 {
    let onward = arcs.iter().filter(|&&arc| topology.tail(arc) == from);
    if from == to {
        1
    } else {
        onward.map(|&arc| count_paths(topology, arcs, topology.head(arc), to)).sum()
    }
}
