//! An input of any size for each limit.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

const ROUTERS: usize = 10_000;
const DOCUMENT: usize = 128 << 20;
const IMPORT: &str = "import input --json";
const VERIFY: &str = "verify topology input --json";
const SOLVE: &str = "solve topology input --json --time-limit 10m";

/// A name, the largest size within the limit, and what writes the files and gives the command.
type Trial = (&'static str, usize, fn(&Files<'_>, usize) -> &'static str);

pub struct Files<'a>(pub &'a Path);

impl Files<'_> {
    fn write(
        &self,
        name: &str,
        [head, tail]: [&str; 2],
        count: usize,
        item: impl Fn(usize) -> String,
    ) {
        let mut file = BufWriter::new(File::create(self.0.join(name)).unwrap());
        let items = (0..count).map(item);
        for text in [head.to_owned()].into_iter().chain(items).chain([tail.to_owned()]) {
            file.write_all(text.as_bytes()).unwrap();
        }
        file.flush().unwrap();
    }

    fn input(&self, ends: [&str; 2], count: usize, item: impl Fn(usize) -> String) -> &'static str {
        self.write("input", ends, count, item);
        IMPORT
    }

    fn repeat(&self, ends: [&str; 2], count: usize, item: &str) -> &'static str {
        self.input(ends, 1, |_| item.repeat(count))
    }

    fn ring(&self) {
        let link = |a| format!("{a},{},1,1T\n", (a + 1) % ROUTERS);
        self.write("topology", ["a,b,cost,capacity\n", ""], ROUTERS, link);
    }

    /// Flows round the ring, from each router in turn, that pass `routers(flow)` of them.
    fn paths(&self, flows: usize, routers: impl Fn(usize) -> usize) {
        self.ring();
        let names: Vec<String> = (0..2 * ROUTERS).map(|it| (it % ROUTERS).to_string()).collect();
        let row = |flow| format!("{flow},{}\n", names[flow % ROUTERS..][..routers(flow)].join(" "));
        self.input(["name,path\n", ""], flows, row);
    }

    /// Flows round the ring that keep their paths, with `hops` in all and `each` in all but the last.
    fn current(&self, hops: usize, each: usize, destinations: usize) {
        self.ring();
        self.input(["name,from,to,strategy\n", ""], hops.div_ceil(each), |flow| {
            let (to, length) = (flow % destinations, each.min(hops - flow * each));
            format!("{flow},{},{to},current\n", (to + length) % ROUTERS)
        });
    }

    /// A star, and a matrix with `demands` between its routers, whose names take `bytes` each.
    fn matrix(&self, demands: usize, bytes: usize) -> &'static str {
        let (routers, name) =
            (demands.isqrt() + 2, |router: usize| format!("r{router:0>0$}", bytes - 1));
        let link = |leaf| format!("{},{},1,1T\n", name(0), name(leaf + 1));
        self.write("topology", ["a,b,cost,capacity\n", ""], routers - 1, link);
        let head: String = (0..routers).map(|to| format!(",{}", name(to))).collect();
        self.input([&head, "\n"], routers, |from| {
            let is_set =
                |to| to != from && from * (routers - 1) + to - usize::from(to > from) < demands;
            let cells = (0..routers).map(|to| if is_set(to) { ",2M" } else { ",0" });
            format!("\n{}{}", name(from), cells.collect::<String>())
        });
        "verify topology --traffic input --json"
    }
}

/// The ends of one of many different links, or demands, among the most routers.
fn ends(index: usize) -> (usize, usize) {
    (index % ROUTERS, (index + 1 + index / ROUTERS) % ROUTERS)
}

fn prefix(index: usize, origins: usize) -> String {
    let [_, a, b, c] = (index as u32).to_be_bytes();
    let origins = Vec::from_iter((1..=origins).map(|router| format!("\"{router}\":1"))).join(",");
    let comma = if index == 0 { "" } else { "," };
    format!(r#"{comma}{{"prefix":"10.{a}.{b}.{c}/32","origins":{{{origins}}}}}"#)
}

const PREFIXES: [&str; 2] =
    [r#"{"topology":{"routers":[1,2,3,4,5],"links":[],"prefixes":["#, "]}}"];
const GRAPHML: [&str; 2] = [r#"<graphml><graph><node id="x"/></graph>"#, "</graphml>"];
const FLOWS: [&str; 2] = ["plan:\n flows:\n", ""];

pub const TRIALS: &[Trial] = &[
    ("routers, GML", ROUTERS, |files, size| {
        files.input(["graph [", "]"], size, |id| format!("node [ id {id} ]\n"))
    }),
    ("links, a row each way", 50_000, |files, size| {
        files.input(["src,src port,dst,dst port,cost\n", ""], size, |link| {
            let (a, b) = ends(link);
            format!("r{a},e{b},r{b},e{a},5\nr{b},e{a},r{a},e{b},6\n")
        })
    }),
    ("links, longest names, verify", 50_000, |files, size| {
        files.write("topology", ["a,b,cost,capacity\n", ""], size, |link| {
            let (a, b) = ends(link);
            format!("{a:r>511},{b:r>511},1,1T\n")
        });
        files.input(["from,to,rate\n", ""], 1, |_| format!("{:r>511},{:r>511},1G\n", 0, 1));
        "verify topology --traffic input --json"
    }),
    ("flows with paths, import", 500_000, |files, size| {
        files.paths(size, |flow| 25 + flow / ROUTERS);
        "import topology input"
    }),
    ("flows with paths, solve", 500_000, |files, size| {
        files.paths(size, |flow| 25 + flow / ROUTERS);
        SOLVE
    }),
    ("flows with paths, daemon", 500_000, |files, size| {
        // As JSON, these nearly fill a document.
        files.paths(size, |flow| 9 + flow / ROUTERS);
        "apply input --yes"
    }),
    ("flows with extra paths, verify", 500_000, |files, size| {
        files.write("topology", ["id,a,b,cost\n", ""], 100, |id| {
            format!("{id},r{},r{},1\n", id / 2, id / 2 + 1)
        });
        let flow = |name| format!("{name},r0,r50,fewest-hops\n");
        files.input(["name,from,to,strategy\n", ""], size, flow);
        VERIFY
    }),
    ("hops that are chosen, verify", 50_000_000, |files, size| {
        files.current(size, 125, ROUTERS);
        VERIFY
    }),
    ("hops in bundles, solve", 50_000_000, |files, size| {
        files.write("topology", ["id,a,b,cost\nlast,y,z,1\n", ""], 200, |id| {
            format!("{id},x,y,1\n")
        });
        let row = |flow| format!("{flow},{}\n", if flow < size / 200 { "x y" } else { "y z" });
        files.input(["name,path\n", ""], size / 200 + size % 200, row);
        SOLVE
    }),
    ("hops of one flow", 5_000_000, |files, size| {
        let tail = ["[1,2]]}]}}", "[1,2,3]]}]}}"][size % 2];
        files.repeat([r#"{"plan":{"flows":[{"name":1,"paths":["#, tail], size / 2 - 1, "[1,2],")
    }),
    ("demands, CSV", 2_000_000, |files, size| {
        files.ring();
        files.input(["from,to,rate\n", ""], size, |it| {
            format!("{},{},2M\n", ends(it).0, ends(it).1)
        });
        "import topology input"
    }),
    ("demands, matrix, verify", 2_000_000, |files, size| files.matrix(size, 5)),
    ("names in a matrix, verify", (512 << 20) / 512, |files, size| files.matrix(size, 256)),
    ("prefixes", 1_000_000, |files, size| files.input(PREFIXES, size, |it| prefix(it, 2))),
    ("origins", 4_000_000, |files, size| {
        let count = size / 4;
        files.input(PREFIXES, count, |it| prefix(it, if it == 0 { 4 + size % 4 } else { 4 }))
    }),
    ("shared-risk groups of every link", 128, |files, size| {
        let groups = Vec::from_iter((0..size).map(|group| format!("g{group}"))).join(",");
        files.input(["topology:\n links:\n", ""], 50_000, |link| {
            format!(" - {{a: {}, b: {}, srlgs: [{groups}]}}\n", ends(link).0, ends(link).1)
        })
    }),
    ("bytes of a name", 1024, |files, size| files.repeat(["id,a,b\nl,x,", "\n"], size, "y")),
    ("bytes of YAML comments", DOCUMENT, |files, size| {
        let head = format!("plan: {{flows: []}}\n#{}\n", " ".repeat(size % 10));
        files.repeat([&head, ""], size / 10 - 2, "# comment\n")
    }),
    ("bytes of paths that differ, solve", DOCUMENT, |files, size| {
        // Each flow has a destination to itself, so the solver shares nothing between them.
        files.paths(ROUTERS, |_| size / ROUTERS / 5);
        let mut input = File::options().append(true).open(files.0.join("input")).unwrap();
        let rest = size - input.metadata().unwrap().len() as usize;
        input.write_all("\n".repeat(rest).as_bytes()).unwrap();
        SOLVE
    }),
    ("levels of nesting", 32, |files, size| {
        files.repeat(["graph [ node [ id 1 ] ", &"] ".repeat(size)], size - 1, "x [ ")
    }),
    ("anchors", 1_000_000, |files, size| {
        files.input(FLOWS, size.div_ceil(1000), |flow| {
            let anchors =
                (1000 * flow..size.min(1000 * flow + 1000)).map(|it| format!("&a{it} x,"));
            format!(" - {{name: f, avoid: [{}]}}\n", anchors.collect::<String>())
        })
    }),
    ("values under anchors", 4_000_000, |files, size| {
        // The two brackets of a list count.
        files.input(FLOWS, size / 1000, |flow| {
            let values = "x,".repeat(if flow == 0 { 998 + size % 1000 } else { 998 });
            format!(" - {{name: f, avoid: &a{flow} [{values}]}}\n")
        })
    }),
    ("aliases of 1 KiB", DOCUMENT / 1024, |files, size| {
        let head =
            format!("#{}\nplan:\n flows:\n - name: &n {}\n", " ".repeat(4 << 20), "n".repeat(1022));
        files.repeat([&head, ""], size, " - name: *n\n")
    }),
    // The document and the three elements of `GRAPHML` are nodes too, and one has an attribute.
    ("XML nodes", 4_000_000, |files, size| files.repeat(GRAPHML, size - 4, "<a/>")),
    ("XML attributes", 8_000_000, |files, size| {
        let tail = format!("{}{}", r#"<a b=""/>"#.repeat((size - 1) % 4), GRAPHML[1]);
        files.repeat([GRAPHML[0], &tail], (size - 1) / 4, r#"<a b="" c="" d="" e=""/>"#)
    }),
    ("attributes in a tag", 1000, |files, size| {
        files.input([&format!("{}<a", GRAPHML[0]), "/></graphml>"], size, |it| format!(" a{it}=''"))
    }),
    ("different attributes", 10_000, |files, size| {
        files.input(["graph [ node [ id 1 ", "] ]"], size - 1, |it| format!("a{it} 1\n"))
    }),
    ("cells in a row", 65_536, |files, size| files.repeat(["a,b\nx,y", "\n"], size - 2, ",")),
    ("bytes of a token file", 1 << 20, |files, size| {
        files.repeat(["", ""], size, "\n");
        "token tester --role read --file input"
    }),
];
