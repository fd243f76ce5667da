"""Run mypy on the source, and prove that it would have noticed an error.

mypy cannot follow the package-dir mapping, so it gets a temporary giveway/ folder of links.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Wrong only if mypy really resolves a mapped subpackage.
PLANTED = "from giveway.scenarios.reading.units import to_cells\n\nword: str = to_cells(1.0)\n"


def main() -> int:
    with tempfile.TemporaryDirectory() as temporary:
        package = Path(temporary) / "giveway"
        package.mkdir()
        for source in [
            *(ROOT / "giveway").iterdir(),
            *(ROOT / d for d in ("agents", "analysis", "scenarios", "sim")),
        ]:
            (package / source.name).symlink_to(source)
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
