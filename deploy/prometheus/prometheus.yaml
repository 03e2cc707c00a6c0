# An example for the fleet in ../ansible. Each gateway needs `web: {bind: 0.0.0.0}`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: parallel8  # the alerts go by this name
    static_configs:
      # Addresses: a gateway answers to a name other than its own only if `web.hosts` lists it.
      - targets: ["192.0.2.11:8080", "192.0.2.12:8080"]
