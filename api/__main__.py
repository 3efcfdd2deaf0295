import sys

from pensiun.cli import main

sys.exit(main())
