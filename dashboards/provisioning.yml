# For provisioning/dashboards in Grafana. Copy prometheus/ or influxdb/ to the path below.
apiVersion: 1
providers:
  - name: mha-exporter
    folder: MHA
    type: file
    options:
      path: /var/lib/grafana/dashboards/mha
