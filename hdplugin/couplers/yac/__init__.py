"""The YAC component, which sits between a river model and an ocean."""
