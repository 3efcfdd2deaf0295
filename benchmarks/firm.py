"""So many synthetic clients of 500 members, on one house basis. Usage: firm.py CLIENTS FOLDER"""

import sys
from pathlib import Path

from pensiun.data.synthetic import client_files, example_files

clients, folder = int(sys.argv[1]), Path(sys.argv[2])
files = {name: text for name, text in example_files("firm", 0.1).items() if "/" not in name}
for number in range(clients):
    files |= dict(client_files(f"client-{number}", number, 500))
for name, text in files.items():
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
