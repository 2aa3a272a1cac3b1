//! Files that are given as traffic.

use super::{fixture, read};
use crate::format::Document;
use crate::network::{DemandSpec, Topology};

fn traffic(text: &str) -> Result<Document, String> {
    Document::read_traffic("f", text.as_bytes()).map_err(|error| error.to_string())
}

#[track_caller]
fn demands(text: &str) -> Vec<DemandSpec> {
    traffic(text).unwrap().traffic.unwrap().demands
}

#[test]
fn every_form_gives_the_same_demands() {
    for text in [
        "traffic: {demands: [{from: A, to: B, rate: 2.5G}, {from: B, to: A, rate: 4e6}]}",
        "from,to,rate\nA,B,2.5G\nB,A,4M\nA,A,1G\nB,C,nan",
        "Ingress;Egress;Traffic (Mbps)\nA;B;2500\nB;A;4,0",
        "source,target,bandwidth,unit\nA,B,2.5,Gbps\nB,A,4000,kbit/s",
        "from,to,rate（Mbps）\nA,B,2500\nB,A,4",
        "src\tdst\tMbps\nA\tB\t2500\nB\tA\t4",
        ",A,B\nA,0,2.5G\nB,4M,0",
        "Busy hour\n\nfrom/to (Mbps);A;B;Total\nA;-;2500,0;2500\nB;4;;4\nTotal;4;2500;2504",
        "to \\ from,B,A\nB,0,2.5G\nA,4M,7",
        "\"A\",\"B\"\n\"A\",NA,2.5e9\n\"B\",4e6,NA",
    ] {
        assert_eq!(
            demands(text),
            [DemandSpec::new("A", "B", 2.5e9), DemandSpec::new("B", "A", 4e6)],
            "{text}"
        );
    }
}

#[test]
fn repetita_demands_are_traffic_only_where_the_user_says_so() {
    let mut document = traffic(fixture!("line.demands")).unwrap();
    document.name_routers(&Topology::new(read(fixture!("line.graph")).topology.unwrap()).unwrap());
    let flows = read(fixture!("line.demands")).plan.unwrap().flows;
    let demands = document.traffic.unwrap().demands;
    assert_eq!((document.plan, demands.len()), (None, flows.len()));
    assert_eq!(demands[0], DemandSpec::new("cph", "osl", 1.5e6));
}

#[test]
fn what_is_no_traffic_is_refused() {
    for (text, expected) in [
        ("a,b,cost,bandwidth\nx,y,1,10G", "f: there is no traffic in it"),
        ("x,y,5G\ny,x,1G", "traffic needs a header such as from,to,rate"),
        (",x,y\nx,0,5\ny,4", "f:3:1: this row has 1 rate, and the header 2 routers"),
        (",x,y\nx,0,5\nx,4,0", "f:3:1: \"x\" is given twice"),
        (",x,y\nx,0,5\ny,4 GB/s,0", "f:3:3: demand \"y to x\": rate \"4 GB/s\" could mean bytes"),
        (
            "Mbps,x,y\nx,0,#DIV/0!\ny,4,0",
            "f:2:5: demand \"x to y\": rate \"#DIV/0!\" is not a number",
        ),
        ("(MB/s),x,y\nx,0,5\ny,4,0", "could mean bytes"),
        ("time,from,to,rate\n1,x,y,5G\n2,x,y,6G", "f:3:1: demand \"x to y\" is given again"),
    ] {
        let error = traffic(text).map(drop).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn sums_and_small_rates_are_noted() {
    let notes = traffic("class,from,to,rate\ngold,x,y,5\nbulk,x,y,6").unwrap().notes.join("\n");
    assert!(
        notes.contains("added 1 demand to an earlier one") && notes.contains("as bit/s"),
        "{notes}"
    );
}
