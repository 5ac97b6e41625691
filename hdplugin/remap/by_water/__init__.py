"""``search: water``: each river follows the river network's own water to the ocean. `rule` is the place to start."""
