"""Run mypy on the source, and prove that it would have noticed an error.

mypy cannot follow the package-dir mapping, so it gets a temporary giveway/ folder of links.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from links import MAPPED, ROOT, link

# Wrong only if mypy really resolves a mapped subpackage.
PLANTED = "from giveway.scenarios.reading.loader import load\n\nword: str = load()\n"


def main() -> int:
    with tempfile.TemporaryDirectory() as temporary:
        package = Path(temporary) / "giveway"
        package.mkdir()
        for source in [*(ROOT / folder for folder in MAPPED), *(ROOT / "giveway").iterdir()]:
            if not (package / source.name).exists():
                link(package / source.name, source)
        (package / "_planted.py").write_text(PLANTED)
        command = [sys.executable, "-m", "mypy", "--config-file", str(ROOT / "pyproject.toml")]
        command += ["--cache-dir", str(ROOT / ".mypy_cache"), "--no-error-summary", "-p", "giveway"]
        result = subprocess.run(command, cwd=temporary, capture_output=True, text=True)
    lines = (result.stdout + result.stderr).splitlines()
    findings = [line for line in lines if "_planted.py" not in line]
    if len(findings) == len(lines):
        findings.append("mypy missed the planted error, so it is not checking the source")
    print("\n".join(findings) or "mypy: no errors in the source")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
