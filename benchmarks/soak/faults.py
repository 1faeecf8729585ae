"""A seeded schedule of link, device and process faults."""

import random

# `frozen` is left out: a repeated, plausible value looks good until `frozen_after` has passed.
_WIRE_FAULTS = ("offline", "disconnect", "delay", "busy", "sentinel", "ignored_write", "restart")
_KINDS_THAT_TRIP = ("pv", "wind")


def random_events(site, duration_s: float, gap_s: float, seed: int, lockstep: bool) -> list[dict]:
    """The gateway is left alive in the second half, since a restart would hide a leak."""
    rng, events, time_s = random.Random(seed), [], 0.0
    process_faults = ("stop", "kill", "solver_hang") if lockstep else ("stop", "kill")
    kinds = sorted({device.kind for device in site.devices.values()})
    while (time_s := time_s + rng.expovariate(1 / gap_s)) < duration_s:
        for_s, draw = rng.uniform(1, min(60, gap_s)), rng.random()
        event = {"at": f"{time_s:.1f}s", "for": f"{for_s:.1f}s"}
        kind = rng.choice(kinds)  # by kind first, or forty inverters would crowd out the one battery
        device = rng.choice([name for name, found in site.devices.items() if found.kind == kind])
        if draw < 0.15 and time_s + for_s < duration_s / 2:
            event["gateway"] = rng.choice(process_faults)
        elif draw < 0.35:
            link = rng.choice(list(site.equipment.links))
            event |= {"link": link, "fault": rng.choice(("offline", "disconnect", "delay"))}
        else:
            faults = (*_WIRE_FAULTS, "trip") if kind in _KINDS_THAT_TRIP else _WIRE_FAULTS
            event |= {"device": device, "fault": rng.choice(faults)}
        if event.get("fault") == "delay":
            event["with"] = {"by": f"{rng.uniform(0.05, 3):.2f}s"}
        events.append(event)
    return events
