"""The upstream methods, which correct a river model's inputs.

Each is a folder whose ``command.adjust(config, settings)`` writes the output and returns a summary.
"""
