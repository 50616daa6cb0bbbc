"""Install conda packages: `python install_conda_packages.py PREFIX CHANNEL SPEC...`.

setup_environment.py runs this in a temporary environment that has py-rattler.
"""

import asyncio
import sys

import rattler
from rattler.exceptions import GatewayError, InstallerError, SolverError

TIMEOUT_SECONDS = 300  # for one request


async def install_packages(prefix: str, channel: str, specs: list[str]) -> None:
    """Solve `specs` against `channel`, and install the solution into the directory `prefix`."""
    client = rattler.Client([rattler.networking.RetryMiddleware()], timeout=TIMEOUT_SECONDS)
    records = await rattler.solve(
        [channel],
        specs,
        gateway=rattler.Gateway(client=client),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(records, prefix, client=client, show_progress=sys.stdout.isatty())


if __name__ == "__main__":
    prefix, channel, *specs = sys.argv[1:]
    try:
        asyncio.run(install_packages(prefix, channel, specs))
    except (GatewayError, InstallerError, SolverError) as error:
        sys.exit(str(error))
