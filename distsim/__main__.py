import os
import sys

# `python -m` puts the working folder first, where a user's random.py would replace the real one.
if sys.path and sys.path[0] in ("", os.getcwd()):
    sys.path.append(sys.path.pop(0))

from distsim.cli import main

sys.exit(main())
