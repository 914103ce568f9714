# One scrape for each cluster and server, shared among several Prometheus servers.
# Set the modulus to their number, and give each its own regex: 0, 1 and so on.
# For each manager host, add its address to all three jobs, written the same way in each.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mha-probes
    scrape_interval: 15s
    # The series bring their own mha_cluster. The one below is for `up`.
    honor_labels: true
    http_sd_configs:
      - url: http://127.0.0.1:9927/sd
    relabel_configs:
      # `instance` is the cluster or server here, and two hosts may have one of the same name.
      - source_labels: [__address__]
        target_label: manager_host
      - source_labels: [__meta_mha_cluster]
        target_label: mha_cluster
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
    relabel_configs:
      - source_labels: [__address__]
        target_label: manager_host

  # An `up` for each cluster that /sd lists, in any shard, for MhaTargetsMissing to count. It reads no server.
  - job_name: mha-sd
    scrape_interval: 15s
    http_sd_configs:
      - url: http://127.0.0.1:9927/sd
    relabel_configs:
      - source_labels: [__meta_mha_kind]
        action: keep
        regex: cluster
      - source_labels: [__address__]
        target_label: manager_host
      - target_label: __param_collectors
        replacement: discovery
