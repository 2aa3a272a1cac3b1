# An invented European backbone: a 400G core, and 100G links around it.
# Each cost is about five times the link's delay in milliseconds.
topology:
  protocol: ospf
  routers:
    - {name: lon, latitude: 51.5, longitude: -0.1}
    - {name: ams, latitude: 52.4, longitude: 4.9}
    - {name: par, latitude: 48.9, longitude: 2.4}
    - {name: fra, latitude: 50.1, longitude: 8.7}
    - {name: cph, latitude: 55.7, longitude: 12.6}
    - {name: ber, latitude: 52.5, longitude: 13.4}
    - {name: waw, latitude: 52.2, longitude: 21.0}
    - {name: vie, latitude: 48.2, longitude: 16.4}
    - {name: zrh, latitude: 47.4, longitude: 8.5}
    - {name: mil, latitude: 45.5, longitude: 9.2}
    - {name: mrs, latitude: 43.3, longitude: 5.4}
    - {name: mad, latitude: 40.4, longitude: -3.7}
  prefixes:
    - {prefix: 0.0.0.0/0, origins: {lon: 1, fra: 1}}
  links:
    - {a: lon, b: ams, cost: 15, capacity: 400G, delay: 3ms}
    - {a: lon, b: par, cost: 15, capacity: 400G, delay: 3ms}
    - {a: ams, b: fra, cost: 15, capacity: 400G, delay: 3ms}
    - {a: par, b: fra, cost: 20, capacity: 400G, delay: 4ms}
    - {a: ams, b: cph, cost: 30, capacity: 100G, delay: 6ms}
    - {a: cph, b: ber, cost: 15, capacity: 100G, delay: 3ms}
    - {a: cph, b: waw, cost: 35, capacity: 100G, delay: 7ms}
    - {a: fra, b: ber, cost: 20, capacity: 100G, delay: 4ms}
    - {a: ber, b: waw, cost: 20, capacity: 100G, delay: 4ms}
    - {a: waw, b: vie, cost: 25, capacity: 100G, delay: 5ms}
    - {a: fra, b: vie, cost: 25, capacity: 100G, delay: 5ms}
    - {a: fra, b: zrh, cost: 15, capacity: 100G, delay: 3ms}
    - {a: zrh, b: mil, cost: 10, capacity: 100G, delay: 2ms}
    - {a: vie, b: mil, cost: 30, capacity: 100G, delay: 6ms}
    - {a: par, b: mrs, cost: 30, capacity: 100G, delay: 6ms}
    - {a: mrs, b: mil, cost: 20, capacity: 100G, delay: 4ms}
    - {a: par, b: mad, cost: 45, capacity: 100G, delay: 9ms}
    - {a: mad, b: mrs, cost: 35, capacity: 100G, delay: 7ms}
