plan:
  flows:
    - name: southern-route
      path: [seattle, sunnyvale, losangeles, houston, atlanta, washington, newyork]
