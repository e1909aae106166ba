# Prometheus alerting rules. List this file under rule_files.
groups:
  - name: tercet
    rules:
      - alert: TercetCallAbandoned
        expr: increase(tercet_calls_abandoned_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: An emergency call ended before anybody took it.
      - alert: TercetAbandonedCallOpen
        expr: tercet_calls_abandoned_open > 0
        labels: {severity: critical}
        annotations:
          summary: An abandoned emergency call has not been called back or closed.
      - alert: TercetLateTicks
        expr: rate(tercet_late_ticks_total[2m]) > 0.01 * rate(tercet_ticks_total[2m])
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Over 1 % of a shard's audio ticks are late. It is short of CPU.
      - alert: TercetTextLost
        expr: increase(tercet_text_loss_marks_total{cause="network"}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Text was lost on its way to the bridge. Readers saw a loss mark.
      - alert: TercetTextDropped
        expr: increase(tercet_text_loss_marks_total{cause="overload"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A receiver could not take text in time, and saw a loss mark in its place.
      - alert: TercetRecordingGap
        expr: increase(tercet_recording_gaps_total[5m]) > 0 or increase(tercet_call_log_lost_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: A recording or the call log has a gap.
      - alert: TercetRecordingAlarm
        expr: tercet_recording_alarm == 1
        labels: {severity: critical}
        annotations:
          summary: The disk is full or too slow. Calls go on, but are not recorded in full.
      - alert: TercetLogEventsWaiting
        expr: min_over_time(tercet_log_events_waiting[10m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A logging service is not taking its events.
