"""What the output formats share: records, time axes and writing."""
