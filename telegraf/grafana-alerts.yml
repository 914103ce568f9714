# For provisioning/alerting in Grafana. Replace "datasourceUid: influxdb" with the uid of your InfluxQL data source.
# Written by `npm run generate`.
apiVersion: 1
groups:
  - orgId: 1
    name: mha
    folder: MHA
    interval: 30s
    rules:
      - uid: MhaManagerDown
        title: MhaManagerDown
        condition: C
        for: 2m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: No manager is watching {{ $labels.mha_cluster }}.
          runbook: Nothing would notice a dead master. The manager exits after every failover. `mha-exporter recover --cluster NAME` gives the steps up to its start.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("manager_up") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1
      - uid: MhaFailoverBlocked
        title: MhaFailoverBlocked
        condition: C
        for: 5m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: MHA would not fail over {{ $labels.mha_cluster }}.
          runbook: "`mha-exporter status` names the server and the fix."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("blockers") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaFailoverUnknown
        title: MhaFailoverUnknown
        condition: C
        for: 10m
        noDataState: OK
        execErrState: Error
        labels:
          severity: warning
        annotations:
          summary: Whether {{ $labels.mha_cluster }} would fail over cannot be told.
          runbook: "`mha-exporter status` says what could not be read. Treat the cluster as unprotected until it can."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("unknowns") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaFailoverMayLeaveNoWriter
        title: MhaFailoverMayLeaveNoWriter
        condition: C
        for: 10m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: A failover of {{ $labels.mha_cluster }} may leave it without a writer.
          runbook: MHA would start, but may stop or hang before it has promoted a server, depending on how the master dies. `mha-exporter status` lists the risk first, with its fix. If you mean to live with it, give the exporter `--accept REASON@CLUSTER`. A blocked cluster raises MhaFailoverBlocked instead.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("effect_no_writer") FROM "mha_cluster" WHERE "provisioning" = 0 AND "blockers" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaFailoverMayStrandReplica
        title: MhaFailoverMayStrandReplica
        condition: C
        for: 10m
        noDataState: OK
        execErrState: Error
        labels:
          severity: warning
        annotations:
          summary: A failover of {{ $labels.mha_cluster }} may leave a replica behind.
          runbook: The replica would not follow the new master, and would serve old data. `mha-exporter status` names it and the fix. If you mean to live with it, give the exporter `--accept REASON@CLUSTER`. A blocked cluster raises MhaFailoverBlocked instead.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("effect_replica_stranded") FROM "mha_cluster" WHERE "provisioning" = 0 AND "blockers" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaPreflightStopped
        title: MhaPreflightStopped
        condition: C
        for: 20m
        noDataState: OK
        execErrState: Error
        labels:
          severity: warning
        annotations:
          summary: The result of preflight for {{ $labels.mha_cluster }} no longer counts, so SSH and scripts are not checked.
          runbook: "`mha-exporter status` says whether it is old, damaged, or from another config or master. See `systemctl status mha-preflight.timer mha-preflight.service` or the mail from cron, and run `mha-exporter preflight` as the manager's user. A cluster that never had a result raises no alert."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("preflight_outdated") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaPreflightVanished
        title: MhaPreflightVanished
        condition: C
        for: 20m
        noDataState: OK
        execErrState: Error
        labels:
          severity: warning
        annotations:
          summary: The result of preflight for {{ $labels.mha_cluster }} is gone, so SSH and scripts are not checked.
          runbook: "`<app>.preflight.json` was removed, or `manager_workdir` was changed, and no run has stored another. Go on as for MhaPreflightStopped. If preflight was given up on purpose, silence the alert; it ends after a day."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 86400
              to: 0
            model:
              refId: A
              query: SELECT max("preflight_stored") - last("preflight_stored") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY "mha_cluster"
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 86400
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 86400
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 0
      - uid: MhaFailoverStalled
        title: MhaFailoverStalled
        condition: C
        for: 0m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: "The failover of {{ $labels.mha_cluster }} has run for over two minutes, and waits for: {{ $labels.waits_for }}."
          runbook: Run `mha-exporter recover --cluster NAME`. It names what MHA waits for, where to look, and which server is writable. MHA has no time limit, and goes on once the cause is gone.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("seconds") FROM "mha_running_failover" WHERE $timeFilter GROUP BY time($__interval), "mha_cluster", "waits_for" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 120
      - uid: MhaFailoverHappened
        title: MhaFailoverHappened
        condition: C
        for: 0m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.mha_cluster }} has had a failover or an attempt at one, and is unprotected until its manager runs again."
          runbook: Run `mha-exporter recover --cluster NAME` for the steps back to ready; `--apply` carries out the safe ones. Do not let the old master come back writable, and check that applications reach the new one. The alert ends after 30 minutes.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("last_failover_age_seconds") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1800
      - uid: MhaServerDown
        title: MhaServerDown
        condition: C
        for: 2m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.server }} in {{ $labels.mha_cluster }} is down."
          runbook: "`mysql_down_reason` and `mha-exporter status` say why. A dead replica also blocks failover, unless it has `ignore_fail`."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("up") FROM "mha_server" WHERE "provisioning" = 0 AND "down_accepted" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster", "server" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1
      - uid: MhaReplicationStopped
        title: MhaReplicationStopped
        condition: C
        for: 3m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: Replication has stopped on {{ $labels.server }} in {{ $labels.mha_cluster }}.
          runbook: Read Last_IO_Error and Last_SQL_Error in SHOW SLAVE STATUS, mend the cause, and START SLAVE.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("replicating") FROM "mha_server" WHERE "provisioning" = 0 AND "stop_accepted" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster", "server" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1
      - uid: MhaReplicationLagging
        title: MhaReplicationLagging
        condition: C
        for: 5m
        noDataState: OK
        execErrState: Error
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.server }} in {{ $labels.mha_cluster }} is over 30 s behind, beyond any deliberate delay."
          runbook: Look for a long transaction, a lock or a slow disk on the replica. A failover waits for the lag, or passes the replica over.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("lag_seconds") FROM "mha_server" WHERE "provisioning" = 0 AND "lag_accepted" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster", "server" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: gt
                    params:
                      - 30
      - uid: MhaConfigInvalid
        title: MhaConfigInvalid
        condition: C
        for: 2m
        noDataState: OK
        execErrState: Error
        labels:
          severity: critical
        annotations:
          summary: MHA would reject the config of {{ $labels.mha_cluster }}, or it cannot be read.
          runbook: "`mha-exporter config` names the line. A running manager hides the fault until it reads the file again, at failover."
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("config_valid") FROM "mha_cluster" WHERE "provisioning" = 0 AND $timeFilter GROUP BY time($__interval), "mha_cluster" fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1
      - uid: MhaExporterDown
        title: MhaExporterDown
        condition: C
        for: 2m
        noDataState: Alerting
        execErrState: Alerting
        labels:
          severity: critical
        annotations:
          summary: mha-exporter is not reporting, so no other MHA alert can fire.
          runbook: Check the service on the manager host. If that host is down, so are its managers.
        data:
          - refId: A
            datasourceUid: influxdb
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: A
              query: SELECT last("clusters") FROM "mha_discovery" WHERE $timeFilter GROUP BY time($__interval) fill(none)
              rawQuery: true
              resultFormat: time_series
              intervalMs: 10000
          - refId: B
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: B
              type: reduce
              expression: A
              reducer: last
              settings:
                mode: dropNN
          - refId: C
            datasourceUid: __expr__
            relativeTimeRange:
              from: 180
              to: 0
            model:
              refId: C
              type: threshold
              expression: B
              conditions:
                - evaluator:
                    type: lt
                    params:
                      - 1
