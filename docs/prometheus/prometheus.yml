# One Prometheus for many rigs. Each has its own viewing token, and so its own job.
global:
  scrape_interval: 30s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: piperig-bench-1
    authorization:
      credentials_file: /etc/prometheus/bench-1.token
    static_configs:
      - targets: ["bench-1.lab.example:8350"]

  - job_name: piperig-cooling-loop
    authorization:
      credentials_file: /etc/prometheus/cooling-loop.token
    static_configs:
      - targets: ["cooling-loop.lab.example:8350"]
