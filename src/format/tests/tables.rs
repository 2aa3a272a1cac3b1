//! CSV of links and of flows.

use super::{assert_noted, assert_refused, content, links, refusal};

#[test]
fn spreadsheets_give_the_same_links() {
    let clean =
        content("topology: {links: [{a: New York, b: 101, cost: 10, capacity: 2.5G, delay: 1.5}]}");
    for text in [
        "a,b,cost,capacity,delay\nNew York,101,10,2.5G,1.5",
        "sep=;\r\nSource;Target;Metric;Bandwidth;Latency\r\nNew York;101;10;2,5G;1,5\r\n",
        "a\tb\tcost\tcapacity\tdelay\nNew York\t101\t10\t2.5e9\t1.5ms",
        "Plan: spring,,,,\n,,,,\nA , B , COST , Capacity (Gbps) , delay_us\n\n New York , 101 , 10 , 2.5 , 1500 \n,,,,\n",
        "\"a\",\"b\",\"cost\",\"capacity\",\"delay\"\n\"New York\",=\"101\",\"10\",\"2,500,000,000\",\"1,5\"",
        "# a,b,cost,capacity,delay\n# spare links follow\nNew York,101,10,2.5G,1.5,,\na,b,cost,capacity,delay\n",
        ",a,b,cost,capacity,delay,remarks\n0,New York,101,10,2.5G,1.5,\"two\nlines\"",
    ] {
        assert_eq!(content(text), clean, "{text}");
    }
}

#[test]
fn the_other_numbers_of_a_file_settle_its_decimal_mark() {
    assert_eq!(links("a;b;delay\nx;y;1,250\ny;z;0,5")[0].delay, Some(1.25));
    assert_eq!(links("a;b;delay\nx;y;1.250\ny;z;0.5")[0].delay, Some(1.25));
    assert_refused(
        "a;b;delay\nx;y;1.250",
        r#"f:2:5: link "x--y": delay "1.250" could mean 1250 or a fraction"#,
    );
    assert_refused("a;b;delay\nx;y;1.250\ny;z;0,5", "could mean 1250");
    assert_refused("a,b,cost\nx,y,1.000", "could mean 1000");
    for (written, plain) in [("1,000", "1"), ("1,250", "1.25"), ("1,125", "1.1250")] {
        let table = format!("a,b,delay\nx,y,\"{written}\"");
        let error = refusal(table);
        assert!(error.ends_with(&format!(" or {plain}")), "{error}");
    }
}

#[test]
fn what_would_be_misread_is_refused() {
    assert_refused("a,b,delay\nx,y,1,5", "f:2:7: link \"x--y\": \"5\" stands past the last column");
    assert_refused("a,b,cots\nx,y,1", r#"f:1:5: unknown column "cots"; did you mean "cost"?"#);
    assert_refused("a,b,cost,metric\nx,y,1,2", "gives cost a second time");
    assert_refused("a,b,capacity (MB/s)\nx,y,1", "could mean bytes");
    assert_refused("a,b,remarks\nx,y,\"open\ny,z,\n", "f:2:1: a quote in this row is never closed");
    assert_refused("name,path\n", "no row below it");
    assert_refused("name,path\nf,x y\n,x z y", "f:3:1: this row has no name");
    assert_refused("name,path,demand\nf,x y,1G\nf,x z y,2G", "different demands");
}

#[test]
fn parallel_rows_are_kept_and_mirrored_rows_are_paired() {
    let names = |text| links(text).iter().map(|link| link.name()).collect::<Vec<_>>();
    assert_eq!(names("a,b\nx,y\nx,y\ny,x\nz,z"), ["x--y", "x--y-2", "y--x"]);
    assert_noted("a,b\nx,y\nz,z", r#"dropped 1 link from a router to itself: "z""#);
    let mirrored = "from,to,cost\nx,y,1\ny,x,2";
    assert_eq!(
        content(mirrored),
        content("topology: {links: [{a: x, b: y, cost: 1, reverse_cost: 2}]}")
    );
    assert_noted(mirrored, "each pair was read as one link");
    assert_eq!(names("id,a,b\none,x,y\ntwo,y,x"), ["one", "two"]);
}

#[test]
fn a_path_can_be_written_in_several_ways() {
    let clean = content("plan: {flows: [{name: f, path: [x, {via: l}, y, z], demand: 1G}]}");
    for text in [
        "name,path,demand\nf,x > [l] y > z,1G",
        "name,path,demand\nf,x [l] y z,1G",
        "Flow;Route;Traffic (Mbps)\nf;x→[l]→y→z;1000",
        "name,path,demand\nf,\"x, [l], y, z\",1G",
        "name,demand,path\nf,1G,x,[l],y,z",
        "name,hop 1,hop 2,hop 3,hop 4,demand\nf,x,[l] y,z,,1G",
    ] {
        assert_eq!(content(text), clean, "{text}");
    }
}

#[test]
fn rows_can_add_paths_or_give_strategies() {
    assert_eq!(
        content("name,path,demand\nf,New York > y,1G\nf,New York > z > y,"),
        content("plan: {flows: [{name: f, paths: [[New York, y], [New York, z, y]], demand: 1G}]}")
    );
    assert_eq!(
        content("from,to,strategy,through,avoid\nx,y,Lowest Delay,p > q,New York"),
        content(
            "plan: {flows: [{name: x-to-y, from: x, to: y, strategy: lowest-delay, through: [p, q], avoid: [New York]}]}"
        )
    );
}
