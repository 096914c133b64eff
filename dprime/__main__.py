import sys

from dprime.cli import main

sys.exit(main())
