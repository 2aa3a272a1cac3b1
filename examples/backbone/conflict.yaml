# No weights can do this: on the way to mil, par would have to be both farther and nearer than fra.
plan:
  flows:
    - {name: video, path: [lon, par, fra, zrh, mil]}
    - {name: storage, path: [ber, fra, par, mrs, mil]}
    - {name: backup, path: [ams, cph, waw]}
