"""python -m mpsviz"""

from mpsviz.cli.main import main

raise SystemExit(main())
