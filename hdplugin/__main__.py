"""``python -m hdplugin``."""

from .cli import main

raise SystemExit(main())
