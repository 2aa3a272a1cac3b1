# Everyone else's traffic. It follows whatever paths the costs give it.
traffic:
  demands:
    - {from: lon, to: fra, rate: 90G}
    - {from: fra, to: lon, rate: 70G}
    - {from: par, to: ams, rate: 40G}
    - {from: lon, to: waw, rate: 8G}
    - {from: ams, to: mil, rate: 9G}
    - {from: cph, to: par, rate: 15G}
    - {from: ber, to: mad, rate: 6G}
    - {from: waw, to: fra, rate: 20G}
    - {from: vie, to: ams, rate: 18G}
    - {from: zrh, to: par, rate: 25G}
    - {from: mil, to: lon, rate: 22G}
    - {from: mad, to: fra, rate: 30G}
