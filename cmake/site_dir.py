"""Print where under an install prefix this Python looks for packages."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
fallback = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
searched = [Path(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())]
under = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix)]
print(next((folder for folder in under if folder.parts[0].startswith("lib")), fallback))
