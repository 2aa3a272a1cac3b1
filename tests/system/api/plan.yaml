plan:
  flows:
    - {name: video, path: [ams, par, vie], demand: 20G}
