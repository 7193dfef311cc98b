"""Seeded random systems, for the tests of what must hold in all of them."""

import numpy as np

from piperig import hydraulics as h

FLUIDS = [
    h.Water(),
    h.ConstantFluid(870.0, 0.03),
    h.PowerLawFluid(1100.0, 0.5, 0.6),
    h.BinghamFluid(1200.0, 0.02, 4.0),
]


def random_element(rng, bore, depth):
    choice = rng.integers(7 if depth else 5)
    if choice >= 5:
        return h.Parallel(random_line(rng, depth - 1) for _ in range(rng.integers(2, 4)))
    return [
        h.Pipe(bore, 10 ** rng.uniform(-0.5, 2), bore * rng.choice([0, 1e-4, 1e-3, 0.04])),
        h.Loss(bore, rng.uniform(0.1, 10)),
        h.Valve(bore, rng.uniform(2, 10) * bore**2),
        h.Fitting(bore, "standard elbow", textbook=rng.random() < 0.5),
        h.OrificePlate(bore, bore / 2, discharge_coefficient=0.6),
    ][choice]


def random_line(rng, depth=2):
    """Its taps are in one bore, so that its Δp rises with the flow as its loss does."""
    bore = 10 ** rng.uniform(-2.2, -1)
    inner = [random_element(rng, bore, depth) for _ in range(rng.integers(0, 3))]
    return h.Line([h.Pipe(bore, rng.uniform(0.5, 30), bore * rng.uniform(0, 0.02)), *inner])


def random_network(rng):
    names = [f"n{i}" for i in range(rng.integers(3, 9))]
    tanks = rng.integers(1, 3)
    nodes = {
        name: h.Node(elevation=rng.uniform(0, 5), pressure=rng.uniform(0, 3e5))
        if i < tanks
        else h.Node(
            elevation=rng.uniform(0, 5), demand=rng.choice([0, 1e-3]) * rng.uniform(-0.3, 1)
        )
        for i, name in enumerate(names)
    }
    links = {
        f"tree {name}": h.Link(names[rng.integers(i)], name, random_line(rng, 0))
        for i, name in enumerate(names[1:], 1)
    }
    for i in range(rng.integers(1, 5)):
        line, pump = random_line(rng, 0), None
        if rng.random() < 0.4:
            line = h.Line([*line.elements, h.Loss(0.02, 2.0, one_way=True)])
        elif rng.random() < 0.4:
            pump = h.Pump([(0.0, rng.uniform(1, 30)), (rng.uniform(1e-4, 1e-2), 0.0)])
        links[f"loop {i}"] = h.Link(*map(str, rng.choice(names, 2, replace=False)), line, pump=pump)
    return nodes, links


def seeded(seed):
    return np.random.default_rng(seed), FLUIDS[seed % len(FLUIDS)]
