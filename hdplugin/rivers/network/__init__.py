"""Where a river model's water flows: its grid, its flow directions and its mouths."""
