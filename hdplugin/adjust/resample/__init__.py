"""Drawing ensemble members to meet an observed distribution."""
