# One scrape for each cluster and server, shared among several Prometheus servers.
# Set the modulus to their number, and give each its own regex: 0, 1 and so on.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mha-probes
    scrape_interval: 15s
    http_sd_configs:
      - url: http://127.0.0.1:9927/sd
    relabel_configs:
      # By cluster, so that the alerts find all of a cluster's series in one place.
      - source_labels: [__meta_mha_cluster]
        action: hashmod
        modulus: 2
        target_label: __tmp_shard
      - source_labels: [__tmp_shard]
        action: keep
        regex: "0"

  # The exporter's own health. It reads no server.
  - job_name: mha-exporter
    scrape_interval: 15s
    params:
      collect[]: [discovery]
    static_configs:
      - targets: ["127.0.0.1:9927"]
