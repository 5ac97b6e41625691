"""From a configuration to a factor file: joins the readers and writers of ``formats`` to ``calibration``."""
