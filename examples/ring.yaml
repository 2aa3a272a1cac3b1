# A topology and a plan in one file: pathweight solve examples/ring.yaml
topology:
  protocol: ospf
  routers:
    - {name: osl, latitude: 59.91, longitude: 10.75}
    - {name: sto, latitude: 59.33, longitude: 18.07}
    - {name: cph, latitude: 55.68, longitude: 12.57}
    - {name: ham, latitude: 53.55, longitude: 9.99}
    - {name: ber, latitude: 52.52, longitude: 13.4}
  links:
    - {a: osl, b: sto, cost: 10, capacity: 100G, delay: 3.1ms}
    - {a: osl, b: cph, cost: 10, capacity: 40G, delay: 3.6ms}
    - {a: sto, b: cph, cost: 10, capacity: 100G, delay: 3.9ms}
    - {id: east, a: cph, b: ham, cost: 10, capacity: 100G, delay: 2.1ms}
    - {id: west, a: cph, b: ham, cost: 10, capacity: 100G, delay: 2.6ms}
    - {a: ham, b: ber, cost: 10, capacity: 100G, delay: 1.9ms}
    - {a: sto, b: ber, cost: 50, capacity: 10G, delay: 6.2ms}
plan:
  flows:
    - {name: backup, path: [osl, sto, cph, {via: west}, ham], demand: 60G}
    - {name: web, path: [ber, ham, cph, osl], demand: 12G}
