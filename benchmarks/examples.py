"""One of the `init` examples, with about so many members. Usage: examples.py NAME MEMBERS FOLDER"""

import sys
from pathlib import Path

from pensiun.data.synthetic import example_files

name, members, folder = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
folder.mkdir()
usual = example_files(name)["members-2025.csv"].count("\n")
for file, text in example_files(name, members / usual).items():
    (folder / file).write_text(text)
