"""``hdplugin adjust``: joins the files to the methods in `upstream`.

Each method is a module with ``adjust(config, settings)``, which writes the output and returns a summary.
"""
