# Under the declared costs, fra → zrh and fra → ber are overloaded. This plan takes video and
# backup around them, and keeps sync away from fra.
plan:
  flows:
    - {name: video, path: [lon, par, mrs, mil], demand: 60G}
    - {name: backup, path: [ams, cph, waw], demand: 70G}
    - {name: sync, path: [vie, mil, mrs, par], demand: 20G}
    - {name: storage, path: [fra, zrh, mil], demand: 55G}
    - {name: cloud, path: [fra, ber, waw], demand: 45G}
    - {name: voice, from: mad, to: vie, strategy: lowest-delay, demand: 5G}
    - {name: trading, from: lon, to: zrh, strategy: lowest-delay, demand: 10G}
