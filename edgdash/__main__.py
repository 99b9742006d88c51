from edgdash.cli import main

raise SystemExit(main())
