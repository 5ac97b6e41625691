"""``hdplugin init`` and ``hdplugin show``: what files are, and the set-up that they make together."""
