"""Adds the qcpolar blocks to GNU Radio Companion."""

import argparse
import shutil
import sys
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.Config import Config


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m qcpolar.gnuradio", description=__doc__)
    parser.add_argument(
        "--directory",
        type=Path,
        default=Path(Config(gr.version()).hier_block_lib_dir),
        help="where the definitions go (default: %(default)s)",
    )
    directory = parser.parse_args().directory
    definitions = sorted(Path(__file__).with_name("grc").glob("*.block.yml"))
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for definition in definitions:
            shutil.copyfile(definition, directory / definition.name)
    except OSError as error:
        parser.exit(2, f"error: cannot write to {directory}: {error.strerror}\n")
    print(f"Installed {len(definitions)} blocks in {directory}.")
    if sys.prefix != sys.base_prefix:
        companion = shutil.which("gnuradio-companion") or "gnuradio-companion"
        print(f"Start the Companion with this Python: {sys.executable} {companion}")


if __name__ == "__main__":
    main()
