global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: pathweight
    # A token with the read role.
    authorization:
      credentials_file: /run/secrets/token
    static_configs:
      - targets: ["pathweight:9471"]
