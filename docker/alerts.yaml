# Example alert rules for Prometheus. docs/alarms.md says what to do about each.
# They expect every copy of one service to be scraped under the job name `sirenflow`.
groups:
  - name: sirenflow
    rules:
      - alert: SirenflowNoLeader
        expr: absent(sirenflow_leader{job="sirenflow"} == 1)
        for: 30s
        labels: {severity: critical}
        annotations: {summary: No copy of Sirenflow leads. Dispatch without advice.}
      - alert: SirenflowNoAdvice
        expr: sirenflow_leader == 1 and on (instance) sirenflow_health{status="down"} == 1
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "The leader on {{ $labels.instance }} gives no advice."}
      - alert: SirenflowCopyDown
        expr: up{job="sirenflow"} == 0 or sirenflow_up == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} {{ $labels.role }} is not working."}
      - alert: SirenflowRestarting
        expr: increase(sirenflow_restarts_total[15m]) > 3
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.role }} on {{ $labels.instance }} keeps dying."}
      - alert: SirenflowLeaderUnsteady
        expr: sum(increase(sirenflow_terms_total[15m])) > 5
        labels: {severity: warning}
        annotations: {summary: Dispatch keeps stalling or changing its leader.}
      - alert: SirenflowMessagesRefused
        expr: increase(sirenflow_notices_total{kind="refused"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Calls or unit reports in {{ $labels.area }} were refused."}
      - alert: SirenflowSchemaMissing
        expr: increase(sirenflow_notices_total{kind="registry_down"}[6m]) > 0
        labels: {severity: critical}
        annotations: {summary: Calls or unit reports wait for the schema registry.}
      - alert: SirenflowAdviceUnanswered
        expr: increase(sirenflow_notices_total{kind="unconfirmed"}[15m]) > 5
        labels: {severity: warning}
        annotations: {summary: "Advice in {{ $labels.area }} keeps going unconfirmed."}
      - alert: SirenflowStatusFeedQuiet
        expr: sirenflow_feed_age_seconds{feed="units"} > 300
        labels: {severity: critical}
        annotations: {summary: "No unit in {{ $labels.area }} has reported for 5 minutes."}
      - alert: SirenflowFeedQuiet
        expr: >-
          sirenflow_feed_age_seconds{feed="traffic"} > 1800
          or sirenflow_feed_age_seconds{feed=~"incidents|weather"} > 14400
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.feed }} feed of {{ $labels.area }} is quiet."}
      - alert: SirenflowFallingBack
        expr: increase(sirenflow_fallbacks_total[15m]) > 2
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.area }} gets the nearest unit, without a search."}
      - alert: SirenflowSlowDecisions
        expr: histogram_quantile(0.9, rate(sirenflow_decision_latency_seconds_bucket[30m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Decisions in {{ $labels.area }} take over a second."}
      - alert: SirenflowForecastOld
        expr: sirenflow_model_age_seconds > 7200 and on (instance) sirenflow_leader == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The forecast for {{ $labels.area }} is over two hours old."}
      - alert: SirenflowHistoryBehind
        expr: sirenflow_lag_messages{role="archive"} > 10000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The history on {{ $labels.instance }} is falling behind."}
      - alert: SirenflowCheckpointsFailing
        expr: sirenflow_checkpoints_failing == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot write to its state folder."}
