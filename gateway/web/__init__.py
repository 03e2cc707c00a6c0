"""The page, the JSON API and the metrics."""
