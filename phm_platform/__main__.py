"""``python -m phm_platform`` is ``phm``."""

from phm_platform.cli import main

raise SystemExit(main())
