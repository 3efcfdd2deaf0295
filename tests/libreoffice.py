"""Files as LibreOffice saves them."""

import shutil
import subprocess
from pathlib import Path

import pytest


def converted(paths, to):
    """LibreOffice starts slowly, so it takes all the files at once."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not on PATH, so no workbook was opened in it.")
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    command = [office, profile, "--headless", "--convert-to", to, "--outdir", "again", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [Path("again", path).with_suffix(f".{to.partition(':')[0]}") for path in paths]
