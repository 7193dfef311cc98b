rule_files:
  - ../../docs/prometheus/rules.yml

tests:
  - interval: 1m
    input_series:
      - series: piperig_fouling_days_to_limit{rig="loop", section="cooler"}
        values: 12x90
      - series: piperig_fouling_days_to_limit{rig="loop", section="main"}
        values: 200x90
    alert_rule_test:
      - eval_time: 70m
        alertname: CleaningDue
        exp_alerts:
          - exp_labels: { rig: loop, section: cooler }
            exp_annotations:
              summary: "loop: cooler is within 30 days of its limit."
