topology:
  links:
    - {a: ams, b: fra, cost: 10, capacity: 100G, a_interface: eth0, b_interface: eth0}
    - {a: fra, b: vie, cost: 10, capacity: 100G, a_interface: eth1, b_interface: eth0}
    - {a: ams, b: par, cost: 10, capacity: 40G, a_interface: eth1, b_interface: eth0}
    - {a: par, b: vie, cost: 15, capacity: 40G, a_interface: eth1, b_interface: eth1}
    - {a: ams, b: vie, cost: 50, capacity: 10G, a_interface: eth2, b_interface: eth2}
