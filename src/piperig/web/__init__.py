"""The service: pages, the JSON API and Prometheus metrics."""
