import sys

from sensorsite.cli import main

sys.exit(main())
