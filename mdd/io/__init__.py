"""Files in and out: model files, tables, Open-PSA fault trees, `dd` and saved diagrams."""
