"""``python -m survmix``."""

from .cli import main

raise SystemExit(main())
