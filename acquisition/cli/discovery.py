"""`vitalgate scan`: what is within reach, as configuration to paste."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from acquisition.drivers.base import Driver
from acquisition.drivers.registry import usable_drivers
from acquisition.links.base import LinkError, Sighting
from acquisition.links.ble import Adapter
from acquisition.links.survey import obstacle, overhear, usb_ports
from streaming.text import printable


async def print_devices(ports: Sequence[Path], duration_s: float) -> None:
    """Everything printed is TOML, so that it can go straight into a file."""
    drivers = usable_drivers()
    numbers = itertools.count(1)
    wired = {name: driver for name, driver in drivers.items() if driver.baud}
    wireless = {name: driver for name, driver in drivers.items() if driver.ble}

    def is_known(sighting: Sighting) -> bool:
        return any(driver.recognises(sighting) for driver in wired.values())

    named = [port.absolute() for port in ports]
    known = {sighting.place: sighting for sighting in usb_ports()}
    known |= {str(path): _identify(path, known) for path in named}
    _comment("Serial ports" if known else "No USB serial ports. Name any other with --port.")
    for sighting in known.values():
        problem = obstacle(Path(sighting.place))
        if problem is None and Path(sighting.place) in named:
            try:
                sighting = await overhear(sighting, is_known)
            except LinkError as error:
                problem = str(error)
        if not _show(sighting, "port", wired, numbers, problem) and not problem:
            _explain_unknown(list(wired), listened=Path(sighting.place) in named)

    print()
    try:
        sightings = await Adapter().survey(duration_s)
    except LinkError as error:
        _comment(f"No BLE scan: {error}")
        return
    _comment("BLE devices" if sightings else "No BLE devices. A connected one does not show.")
    for sighting in sightings:
        _show(sighting, "address", wireless, numbers, None)


def _identify(path: Path, known: dict[str, Sighting]) -> Sighting:
    """A named port replaces its other name in `known`, and keeps what USB says of it."""
    for place in list(known):
        if Path(place).resolve() == path.resolve():
            found = known.pop(place)
            return Sighting(str(path), found.name, usb_id=found.usb_id)
    return Sighting(str(path))


def _show(
    sighting: Sighting,
    key: str,
    drivers: Mapping[str, type[Driver]],
    numbers: Iterator[int],
    problem: str | None,
) -> bool:
    """Returns whether a driver recognised it."""
    names = [name for name, driver in drivers.items() if driver.recognises(sighting)]
    # A driver that brings waveforms beats one that only passes numbers on.
    names.sort(key=lambda name: drivers[name].numbers_only)
    title = f"{sighting.place} {sighting.name}".strip()
    if not names:
        _comment(f"{title}: {problem or 'not recognised'}")
        return False
    _comment(f"{title}: {problem}" if problem else title)
    if names[1:]:
        _comment(f"It also suits the driver {' or '.join(names[1:])}.")
    print(f'[[device]]\nid = "{names[0]}-{next(numbers)}"\nbed = "bed-1"\ndriver = "{names[0]}"')
    print(f"{key} = {json.dumps(sighting.place, ensure_ascii=False)}")
    if example := drivers[names[0]].suggest(sighting):
        print(example)
    print()
    return True


def _explain_unknown(drivers: Sequence[str], *, listened: bool) -> None:
    if not listened:
        _comment("  Name it with --port to have the scan listen to it.")
    _comment(f"  If it waits for a command, choose its `driver` yourself: {', '.join(drivers)}.")


def _comment(text: str) -> None:
    print(f"# {printable(text)}")
