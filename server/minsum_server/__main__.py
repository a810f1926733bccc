import sys

from minsum_server.cli import main

sys.exit(main())
