"""The maps of ``hdplugin check --plot``: a picture, and a page that zooms. Both show one `Scene`."""
