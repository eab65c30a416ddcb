from pathlib import Path

from sensorsite.network.folder import read_info, read_network, save_network


def main(*, first: Path, designs: list[Path], design: Path) -> None:
    """Of a further variable's `designs`, copy the one at the sites that are recommended in `first`."""
    wanted = "/designs/{strategy}/n{n}/seed{seed}/also".format_map(read_info(first.parent))
    chosen = next(path for path in designs if path.parents[1].as_posix().endswith(wanted))
    save_network(read_network(chosen.parent), design.parent, chosen.with_name("covariance.npz"))
