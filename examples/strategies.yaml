# Paths left to strategies: pathweight solve examples/links.csv examples/strategies.yaml
plan:
  flows:
    - {name: trading, from: sto, to: ber, strategy: lowest-delay, demand: 2G}
    - {name: backup, from: osl, to: ham, strategy: shortest-widest, avoid: [east], demand: 60G}
    - {name: audit, from: ber, to: sto, strategy: fewest-hops, through: [cph]}
    - {name: web, from: ber, to: osl, strategy: current, demand: 12G}
