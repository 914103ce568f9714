# One scrape for everything. Merge into prometheus.yml, with the manager host as the target.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mha-exporter
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9927"]
