apiVersion: 1

providers:
  - name: pathweight
    folder: pathweight
    type: file
    options:
      path: /etc/grafana/dashboards/pathweight
